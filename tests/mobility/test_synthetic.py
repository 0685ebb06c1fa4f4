import numpy as np

from vccsim.mobility.synthetic import synthetic_trace
from vccsim.scenario.traffic import Synthetic


def test_vehicles_keep_to_the_streets_for_the_whole_trace():
    trace = synthetic_trace(Synthetic(vehicles=5, blocks=(3, 2), duration_s=600))
    for vehicle in range(5):
        time, x, y = (column[trace.vehicle == vehicle] for column in (trace.time, trace.x, trace.y))
        assert (time[0], time[-1]) == (0, 600)
        assert (np.diff(time) > 0).all()
        assert (np.diff(x) * np.diff(y) == 0).all()
        assert (np.hypot(np.diff(x), np.diff(y)) / np.diff(time)).max() <= 16
    assert trace.x.min() >= -6 and trace.x.max() <= 456
    assert trace.info.synthetic and "synthetic" in trace.info.name


def test_the_seed_decides_the_traffic():
    first, again, other = (synthetic_trace(Synthetic(seed=seed, duration_s=100)) for seed in (1, 1, 2))
    assert np.array_equal(first.x, again.x)
    assert not np.array_equal(first.x[:50], other.x[:50])
