"""Bundled scenarios lie in folders, and are still found by name and by the paths of release 0.1.0."""

import shutil
from pathlib import Path

import pytest

import vccsim
from vccsim.errors import ScenarioError
from vccsim.scenario.loading import BUNDLED, bundled_names

CHECKOUT = Path(__file__).parents[2]
PAPER_SWEEPS = ["budget-slow", "budget", "comparison", "cost", "deadline", "density", "horizon", "rate", "rsu"]
RELEASED = ["city", "leaderboard", "overload", "paper", "quickstart", *(f"paper-{name}" for name in PAPER_SWEEPS)]


def test_every_file_is_bundled_under_a_name_of_its_own():
    assert sorted(path.stem for path in BUNDLED.rglob("*.yaml")) == bundled_names()


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_path_gives_the_bundled_scenario(name, monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    assert vccsim.load_scenario(f"scenarios/{name}.yaml") == vccsim.load_scenario(name)


@pytest.mark.parametrize("name", ["paper", "urban", BUNDLED / "paper.yaml", BUNDLED / "paper/paper-cost.yaml"])
def test_a_bundled_scenarios_trace_is_in_the_working_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert vccsim.load_scenario(name).trace.path == tmp_path / "traces/cabspottingdata.tar.gz"


def test_a_released_path_extends_the_file_of_that_clone(tmp_path):
    shutil.copytree(BUNDLED, tmp_path / "scenarios")
    (tmp_path / "scenarios/paper/paper.yaml").write_text("seed: 77")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/study.yaml").write_text("extends: ../scenarios/paper.yaml")
    assert vccsim.load_scenario(tmp_path / "mine/study.yaml").seed == 77


@pytest.mark.parametrize("missing", ["paper.yaml", "scenarios/paper.yaml", "elsewhere/paper.yaml"])
def test_no_other_missing_file_is_replaced(missing, tmp_path):
    shutil.copytree(BUNDLED / "paper", tmp_path / "paper")
    with pytest.raises(ScenarioError, match="no such file"):
        vccsim.load_scenario(tmp_path / missing)


def test_the_schema_is_where_editors_were_pointed():
    assert "properties" in (CHECKOUT / "docs/scenario.schema.json").read_text(encoding="utf-8")


def test_a_run_by_name_is_continued_by_the_released_path(tmp_path):
    small = {"overrides": {"repeats": 1, "tasks.count": 20}, "policies": ["random"], "out": tmp_path, "jobs": 1}
    vccsim.run("leaderboard", **small)
    (unit,) = (tmp_path / "units").iterdir()
    written = unit.stat().st_mtime_ns
    vccsim.run(BUNDLED / "leaderboard.yaml", **small)
    assert [file.stat().st_mtime_ns for file in (tmp_path / "units").iterdir()] == [written]
