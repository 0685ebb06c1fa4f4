import json
import runpy
from contextlib import nullcontext
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vccsim
from vccsim import ScenarioError
from vccsim.scenario import yaml_text
from vccsim.scenario.grid import sweep_points
from vccsim.scenario.loading import bundled_names, find_scenario, read_scenario
from vccsim.scenario.overrides import override, parse_assignments
from vccsim.scenario.quantities import Constant, Exponential, Uniform
from vccsim.scenario.schema import scenario_schema

DOCS = Path(__file__).parents[2] / "docs"


def load(folder, text):
    (folder / "study.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return vccsim.load_scenario(folder / "study.yaml")


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("seed: 1\ntasks:\n  rate_per_sec: 2", 3, ["tasks.rate_per_sec", "Did you mean 'rate_per_s'", "budget"]),
        ("seed: 1\nrepeats: 2\nseed: 3", 3, ["seed", "duplicate", "line 1"]),
        ("tasks:\n  budget: 1\n  Budget: 2", 3, ["duplicate"]),
        ("tasks:\n  rate_per_s: .nan", 2, ["tasks.rate_per_s", "finite"]),
        ("tasks:\n  deadline_s: [1, .inf]", 2, ["tasks.deadline_s", "finite"]),
        ("tasks:\n  rate_per_s: -1", 2, ["greater than 0"]),
        ("tasks:\n  budget: true", 2, ["expected a number"]),
        ("tasks:\n  budget: 1.5", 2, ["tasks.budget", "integer"]),
        ("tasks:\n  replica_cost: 0,18", 2, ["with a point"]),
        ("\nservers:\n  cpu_ghz: [3, 1]", 3, ["servers.cpu_ghz", "reversed"]),
        ("servers:\n  cpu_ghz: {exponental: 1}", 2, ["Did you mean 'exponential'"]),
        ("seed: 1\nbudget: 2", 2, ["Did you mean 'tasks.budget'"]),
        ("rate: 2", 1, ["Did you mean 'tasks.rate_per_s'", "'backhaul.rate_mbit_per_s'"]),
        ("feedback: delayd", 1, ["Did you mean 'delayed'", "immediate"]),
        ("context:\n  - deadline\n  - distanse", 3, ["Did you mean 'distance'"]),
        ("context:\n  - distance: [5, 0]", 2, ["reversed"]),
        ("policies:\n  - random\n  - datev", 3, ["Did you mean 'date-v'"]),
        ("policies:\n  - random\n  - random", 3, ["two policies are labelled"]),
        ("policies:\n  - {use: date-v, alpah: 2}", 2, ["Did you mean 'alpha'"]),
        ("policies:\n  - {use: date-v, h: 0}", 2, ["h must be"]),
        ("policies:\n  - missing.py:Mine", 2, ["missing.py", "cannot be read"]),
        ("rsus: {black_box: true}\npolicies:\n  - {use: date-v, context: [slack]}", 3, ["'slack' is hidden"]),
        ("rsus:\n  at: [[0, 0]]\n  serving: [1]", 3, ["no RSU 1"]),
        ("version: 2", 1, ["upgrade"]),
        ("tasks:\n\tcount: 3", 2, ["tab"]),
        ("tasks: 5", 1, ["mapping"]),
        ("seed: 0\nextends: papr", 2, ["Did you mean 'paper'"]),
        ("extends: study.yaml", 1, ["circle"]),
        ("seed: !!python/object/apply:os.getpid []", 1, ["not valid YAML"]),
        ("seed: " + "[" * 5000, 1, ["limit"]),
    ],
)
def test_an_error_names_file_line_key_and_cause(tmp_path, text, line, words):
    with pytest.raises(ScenarioError) as raised:
        load(tmp_path, text)
    assert f"study.yaml, line {line}:" in str(raised.value)
    assert [word for word in words if word not in str(raised.value)] == []


def test_an_alias_bomb_is_refused(tmp_path):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(ScenarioError, match="aliases expand beyond the limit"):
        load(tmp_path, "\n".join(["a0: &a0 [1]", *levels]))


def test_numbers_and_quantities(tmp_path):
    text = "tasks: {count: 1e6, deadline_s: {exponential: 2}, megacycles: [2e2, 3e2], input_mbit: [2, 2]}"
    tasks = load(tmp_path, text).tasks
    assert tasks.count == 1_000_000
    assert (tasks.deadline_s, tasks.megacycles, tasks.input_mbit) == (Exponential(2), Uniform(200, 300), Constant(2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    clean = load(tmp_path, "name: Köln\nfeedback: immediate\ntasks:\n  budget: 2\npolicies: [date-v]\n")
    saved = "Name: Köln \r\n\r\nFEEDBACK: Immediate\r\ntasks:\r\n\xa0\xa0Budget: '2'\r\npolicies: [DATE-V]\r\n"
    guessed = pytest.warns(vccsim.VccsimWarning, match="line 1: not UTF-8") if encoding == "cp1252" else nullcontext()
    with guessed:
        assert load(tmp_path, saved.encode(encoding)) == clean


def test_paths_start_from_the_file_and_those_of_overrides_from_the_working_folder(tmp_path):
    scenario = load(tmp_path, "trace: {path: a.csv}\nsweep: {trace.path: [b.csv]}")
    assert scenario.trace.path == tmp_path / "a.csv"
    assert sweep_points(scenario, {})[0].scenario.trace.path == tmp_path / "b.csv"
    assert override(scenario, {"trace.path": "c.csv"}).trace.path == Path.cwd() / "c.csv"


def test_extends_merges_sections_and_replaces_alternatives(tmp_path):
    scenario = load(tmp_path, "extends: paper\ntasks: {budget: 5}\nrsus: {at: [[1, 2]], serving: 0}")
    assert (scenario.name, scenario.tasks.budget, scenario.trace.overlay.copies) == ("study", 5, 12)
    assert (scenario.rsus.at, scenario.rsus.along) == (((1, 2),), None)


def test_set_reaches_list_items_and_ends_a_sweep_of_its_key():
    changes = parse_assignments(["policies.random.replicas=1", "tasks.budget=2"], "--set")
    scenario = override(read_scenario("overload"), changes, "--set")
    assert scenario.policies[0].options == {"replicas": 1}
    assert list(scenario.sweep) == ["tasks.rate_per_s", "cancellation.enabled"]
    with pytest.raises(ScenarioError, match=r"--set: tasks\.count: must be greater"):
        override(scenario, {"tasks.count": 0}, "--set")


def test_the_grid_is_the_product_with_one_type_for_each_column():
    over = parse_assignments(["tasks.rate_per_s=1,2.5", "tasks.deadline_s=2,[1,3]"], "--over", as_lists=True)
    points = sweep_points(vccsim.Scenario(), over)
    assert [tuple(p.values.values()) for p in points] == [(1.0, "2"), (1.0, "[1, 3]"), (2.5, "2"), (2.5, "[1, 3]")]
    assert points[3].scenario.tasks.deadline_s == Uniform(1, 3)


@pytest.mark.parametrize(
    ("over", "message"),
    [
        ({"tasks.budget": [1, -1]}, "tasks.budget: must be greater"),
        ({"tasks.rate_per_s": [1, 1.0]}, "listed twice"),
        ({"tasks.budget": []}, "one or more"),
        ({"repeats": [1, 2]}, "cannot be swept"),
        ({"seed": range(200), "tasks.budget": range(200)}, "limit"),
    ],
)
def test_a_bad_grid_is_refused(over, message):
    with pytest.raises(ScenarioError, match=message):
        sweep_points(vccsim.Scenario(), over)


def dotted_keys(settings, prefix=""):
    for key, value in settings.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")


ANY_VALUE = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.parametrize("key", sorted(dotted_keys(vccsim.Scenario().model_dump()))[::6])
@given(value=ANY_VALUE)
def test_any_value_is_refused_or_survives_being_stored(key, value):
    try:
        scenario = override(vccsim.Scenario(), {key: value})
    except ScenarioError:
        return
    assert override(vccsim.Scenario(), scenario.model_dump(mode="json")).model_dump() == scenario.model_dump()


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_load_and_fit_the_schema(name):
    assert sweep_points(vccsim.load_scenario(name), {})
    document, _ = yaml_text.parse(find_scenario(name).read_text(), name)
    jsonschema.validate(json.loads(json.dumps(document, default=str)), scenario_schema())


@pytest.mark.parametrize("document", [{"taks": {}}, {"tasks": {"rate_per_s": -1}}, {"context": ["distanse"]}])
def test_the_schema_refuses_mistakes(document):
    assert not jsonschema.Draft202012Validator(scenario_schema()).is_valid(document)


@pytest.mark.docs  # its exact text depends on pydantic's version, which only CI pins
def test_the_reference_is_up_to_date():
    for name, text in runpy.run_path(str(DOCS / "generate.py"))["generated"]().items():
        assert (DOCS / name).read_text(encoding="utf-8") == text, "run `make docs`"


def test_the_radios_defaults_follow_its_model_until_they_are_set():
    paper = vccsim.load_scenario("quickstart")
    assert (paper.radio.noise_dbm, paper.radio.shadowing_db) == (-172, 0)
    urban = vccsim.load_scenario(paper, {"radio.model": "tr37885_urban"})
    assert (urban.radio.noise_dbm, urban.radio.shadowing_db) == (-95, None)
    assert vccsim.load_scenario(urban, {"radio.model": "power_law"}).radio == paper.radio
    given = vccsim.load_scenario(paper, {"radio.noise_dbm": -172, "radio.shadowing_db": 0})
    kept = vccsim.load_scenario(given, {"radio.model": "tr37885_urban"})
    assert (kept.radio.noise_dbm, kept.radio.shadowing_db) == (-172, 0)
