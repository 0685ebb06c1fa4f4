import csv
import io
import tarfile

import numpy as np
import pytest

pytestmark = pytest.mark.real_data


def test_each_sample_gives_its_counts_or_its_refusal(load, refusal, real_data):
    with (real_data / "samples/expected.csv").open() as file:
        entries = list(csv.DictReader(file))
    assert entries
    for entry in entries:
        path = real_data / "samples" / entry["file"]
        if entry["refusal"]:
            assert entry["refusal"] in refusal(path)
            continue
        about = load(path).info
        for key in ("rows", "vehicles", "coordinates"):
            assert entry[key] in ("", str(getattr(about, key))), (entry["file"], key)


def test_the_cab_trace_follows_the_gap_and_speed_rule(load, real_data):
    path = real_data / "cabspottingdata.tar.gz"
    trace = load(path)
    about = trace.info
    assert (about.rows, about.vehicles, about.start, about.end) == (11_220_058, 537, 1211018404, 1213089934)
    assert about.max_gap_s == 180
    steps = differing = 0
    with tarfile.open(path) as archive:
        for entry in (entry for entry in archive.getmembers()[::10] if "new_" in entry.name):
            rows = np.loadtxt(io.BytesIO(archive.extractfile(entry).read()))
            latitude, longitude, _, time = rows[np.argsort(rows[:, 3])].T
            x, y = trace.projection.to_metres(longitude, latitude)
            driven = (np.diff(time) <= 180) & (np.hypot(np.diff(x), np.diff(y)) <= 50 * np.diff(time))
            own = trace.vehicle == trace.vehicle_ids.index(entry.name.split("new_")[1].removesuffix(".txt"))
            steps += driven.sum()
            differing += len(np.setxor1d(time[:-1][driven], trace.time[own & trace.linked]))
    assert differing < 0.0005 * steps  # the steps within runs of outliers
