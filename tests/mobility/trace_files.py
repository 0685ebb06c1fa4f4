"""One small trace, written in each format. All positions and times are made up."""

import io
import tarfile
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

START = 1710421200  # 2024-03-14 13:00:00 UTC
FIXES = [
    (vehicle, START + 15 * step, round(12.5 + 0.0011 * step, 4), round(41.9 + 0.0107 * lane, 4))
    for lane, vehicle in enumerate(["17", "8"])
    for step in range(4)
]
HEADER = "vehicle,time,lon,lat\n"
TABLE = HEADER + "".join(f"{v},{t},{x},{y}\n" for v, t, x, y in FIXES)


def stamp(time, pattern="%Y-%m-%d %H:%M:%S", hours=0):
    return datetime.fromtimestamp(time, UTC).astimezone(timezone(timedelta(hours=hours))).strftime(pattern)


def table(header, row):
    return header + "\n" + "".join(row(*fix) + "\n" for fix in FIXES)


def planar(*fixes):
    return "vehicle,time,x,y\n" + "".join(",".join(map(str, fix)) + "\n" for fix in fixes)


def cab_files(newest_first=False):
    rows = FIXES[::-1] if newest_first else FIXES
    return {f"new_{cab}.txt": "".join(f"{y} {x} 0 {t}\n" for v, t, x, y in rows if v == cab) for cab in ("8", "17")}


def sumo_xml(body, options='<fcd-output value="fcd.xml"/>'):
    return f'<?xml version="1.0"?>\n<!-- by SUMO\n{options}\n-->\n<fcd-export>\n{body}</fcd-export>\n'


def gpx(*tracks):
    def point(_, t, x, y):
        return f'<trkpt lat="{y}" lon="{x}"><time>{stamp(t, "%Y-%m-%dT%H:%M:%SZ")}</time></trkpt>\n'

    def track(segments):
        return "".join(f"<trkseg>{''.join(point(*fix) for fix in fixes)}</trkseg>" for fixes in segments)

    body = "".join(f"<trk>{track(segments)}</trk>" for segments in tracks)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def porto(*trips):
    """Each trip is a taxi, its start, its points and whether some are missing."""
    rows = (f'"{n}","{v}","{t}","{lost}","{points}"\n' for n, (v, t, points, lost) in enumerate(trips))
    return '"TRIP_ID","TAXI_ID","TIMESTAMP","MISSING_DATA","POLYLINE"\n' + "".join(rows)


GEOGRAPHIC = {
    "table": TABLE,
    "tdrive": "".join(f"{v},{stamp(t)},{x},{y}\n" for v, t, x, y in FIXES),
    "rome": "".join(f"{v};{stamp(t, hours=1)}.000+01;POINT({y} {x})\n" for v, t, x, y in FIXES),
    "porto": porto(*((taxi, START, [[x, y] for v, _, x, y in FIXES if v == taxi], False) for taxi in ("17", "8"))),
    "gpx": gpx([FIXES[:4]], [FIXES[4:]]),
    "sumo": sumo_xml(
        "".join(f'<timestep time="{t}"><vehicle id="{v}" x="{x}" y="{y}"/></timestep>\n' for v, t, x, y in FIXES),
        '<fcd-output.geo value="true"/>',
    ),
}
COLOGNE = "10 5_1 100.0 200.0 0.0\n10 51 900.0 200.0 5.0\n11 5_1 103.0 204.0 5.0\n11 51 905.0 200.0 5.0\n"
NS2 = '$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 0\n$ns_ at 10 "$node_(0) setdest 300 400 5"\n'


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def tar_of(files, mode="w:gz"):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(as_bytes(content))
            archive.addfile(entry, io.BytesIO(as_bytes(content)))
    return packed.getvalue()


def zip_of(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook_of(sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def assert_is_the_trace(trace, ids=("17", "8"), start=START):
    assert trace.vehicle_ids == ids
    assert trace.vehicle.tolist() == [0] * 4 + [1] * 4
    assert trace.linked.tolist() == [True, True, True, False] * 2
    assert trace.time.tolist() == [t - START + start for _, t, _, _ in FIXES]
    degrees = np.transpose(trace.projection.to_degrees(trace.x, trace.y))
    np.testing.assert_allclose(degrees, [fix[2:] for fix in FIXES], rtol=0, atol=1e-8)
    assert (trace.info.rows, trace.info.vehicles, trace.info.dropped) == (8, 2, {})


def assert_same(first, second):
    assert first.vehicle_ids == second.vehicle_ids
    assert first.projection == second.projection
    for name in ("vehicle", "time", "x", "y", "linked"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
