import numpy as np
import pandas as pd
import pytest

from benchmarks.straight_line_error import position_errors, swapped_pairs, thinned

# East, then north around a corner at (200, 0).
CORNER = pd.DataFrame({"vehicle": 0, "time": range(7, 12), "x": [0, 100, 200, 200, 200], "y": [0, 0, 0, 100, 200]})


def test_thinning_counts_from_each_vehicles_first_fix_and_keeps_its_last():
    two = pd.concat([CORNER, CORNER.assign(vehicle=1, time=range(5))], ignore_index=True)
    assert thinned(two, 3)["time"].tolist() == [7, 10, 11, 0, 3, 4]


def test_a_cut_corner():
    """The straight path is the diagonal: (50, 50), (100, 100), (150, 150). Only (100, 100) changes its RSU."""
    errors = position_errors(CORNER, thinned(CORNER, 4), np.array([[0.0, 0.0], [240.0, 0.0]]))
    assert errors["error_m"].tolist() == pytest.approx(np.sqrt(2) * np.array([0, 50, 100, 50, 0]))
    assert errors["wrong"].tolist() == [False, False, True, False, False]


def test_only_seconds_in_range_count_and_losing_the_link_is_wrong():
    """Only the corner is within 300 m of this RSU, and its image (100, 100) is 410 m away."""
    errors = position_errors(CORNER, thinned(CORNER, 4), np.array([[400.0, -180.0]]))
    assert errors["wrong"].tolist() == [True]


def test_a_change_of_rank_is_named():
    true = pd.DataFrame({"a": [0.9, 0.7], "b": [0.6, 0.6], "c": [0.1, 0.1]})
    assert swapped_pairs(true, true - 0.05) == []
    assert swapped_pairs(true, true.assign(b=0.85)) == ["`a` over `b`: from +0.200 to -0.050"]
