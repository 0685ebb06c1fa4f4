import json
import sys

import pytest

from tests.mobility.trace_files import START, TABLE
from vccsim.cli.main import main


@pytest.fixture
def info(tmp_path, monkeypatch, capsys):
    def run(text, *options):
        path = tmp_path / "[bold]fleet.csv"
        path.write_text(text)
        monkeypatch.setattr(sys, "argv", ["vccsim", "trace", "info", str(path), *options])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_has_the_counts_and_warnings_stay_out_of_it(info):
    code, out, err = info(TABLE.replace("lon,lat", "x,y") + TABLE.splitlines()[1], "--json")
    expected = {"format": "table", "rows": 9, "vehicles": 2, "start": START, "end": START + 45}
    expected |= {"coordinates": "geographic", "dropped": {"duplicates": 1}}
    assert code == 0
    assert json.loads(out).items() >= expected.items()
    assert "trace.coordinates" in err


def test_text_explains_each_reason(info):
    _, out, _ = info(TABLE + TABLE.splitlines()[1])
    for part in ("[bold]fleet.csv", "9 read, 8 kept", "2024-03-14 13:00:00 UTC", "duplicates  1  repeated fixes"):
        assert part in out


@pytest.mark.parametrize("key", ["coordinates", "trace.coordinates"])
def test_settings_with_or_without_their_prefix(info, key):
    assert json.loads(info(TABLE, "--json", "--set", f"{key}=planar")[1])["coordinates"] == "planar"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--format", "rome"], "not in the format rome"),
        (["--format", "roma"], "Did you mean 'rome'"),
        (["--set", "time_zone=Mars/Olympus"], "unknown time zone"),
        (["--set", "encoding=hex"], "unknown encoding"),
    ],
)
def test_bad_input_exits_with_2(info, options, cause):
    code, out, err = info(TABLE, *options)
    assert (code, out) == (2, "")
    assert cause in err
