"""Whatever a file holds, the result is a well-formed trace or a TraceError."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.mobility import trace_files as files
from vccsim.errors import TraceError

SEEDS = {
    **{name: text.encode() for name, text in files.GEOGRAPHIC.items()},
    "cab": files.cab_files()["new_8.txt"].encode(),
    "cologne": files.COLOGNE.encode(),
    "ns2": files.NS2.encode(),
    "utf-16": files.TABLE.encode("utf-16"),
    "gz": gzip.compress(files.TABLE.encode(), mtime=0),
    "tar": files.tar_of(files.cab_files(), "w")[:3072],
    "zip": files.zip_of(files.cab_files()),
    "parquet": pd.DataFrame(files.FIXES, columns=["id", "time", "lon", "lat"]).to_parquet(),
}
CELLS = [
    *("", " ", "0", "1", "-1", "12.5", "41,9", '"1,234"', "1e308", "-1e308", "1e-320", "nan", "inf", "a", '"', "²"),
    *("1710421200", "20240314", "45365.51", "01/02/03", "2024-03-14", "9999-12-31 23:59:59", "12:00", "25:61"),
    *("POINT(1 2)", "[[1,2]]", "\n", "\r", ",", ";", "\0", "<", "é"),
]
HEADERS = [
    "id,time,x,y",
    "date,time,lon,lat",
    "time,x,y,other",
    "car,taxi,t,geometry",
    "TAXI_ID,TIMESTAMP,POLYLINE,MISSING_DATA",
    "timestep_time,vehicle_id,vehicle_x,vehicle_y",
]
SETTINGS = [{}, {"time_zone": "Europe/Rome"}, {"time_unit": "days"}, {"coordinates": "geographic"}, {"format": "ns2"}]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def check(load, content, **chosen):
    try:
        trace = load(content, **chosen)
    except TraceError as error:
        assert "trace" in str(error)  # the file's name
        return
    same_vehicle = np.diff(trace.vehicle) == 0
    assert np.isfinite([trace.time, trace.x, trace.y]).all()
    assert (np.diff(trace.vehicle) >= 0).all() and (np.diff(trace.time)[same_vehicle] > 0).all()
    assert not (trace.linked & ~np.append(same_vehicle, False)).any()
    assert list(trace.vehicle_ids) == sorted(set(trace.vehicle_ids))
    removed = sum(count for reason, count in trace.info.dropped.items() if reason not in ("gaps", "jumps"))
    assert trace.info.rows == len(trace.time) + removed


@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=40)
@given(data=st.data())
def test_damaged_files(load, name, data):
    content = SEEDS[name]
    for _ in range(data.draw(st.integers(1, 3))):
        at, removed = data.draw(st.integers(0, len(content))), data.draw(st.sampled_from([0, 1, 1, 5, 10_000]))
        inserted = data.draw(st.binary(max_size=2) | st.sampled_from(CELLS).map(str.encode))
        content = content[:at] + inserted + content[at + removed :]
    check(load, content)


@pytest.mark.parametrize("header", HEADERS)
@settings(max_examples=40)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=4, max_size=4), max_size=4),
    chosen=st.sampled_from(SETTINGS),
)
def test_any_cells(load, header, rows, chosen):
    check(load, "\n".join([header, *map(",".join, rows)]), **chosen)


@given(
    st.lists(st.tuples(st.sampled_from("ab"), *[st.floats() | st.integers(-90, 90)] * 3), max_size=8),
    st.sampled_from([None, "geographic", "planar"]),
)
def test_any_numbers(load, fixes, coordinates):
    check(load, files.planar(*fixes), coordinates=coordinates)


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes(load, content):
    check(load, content)
