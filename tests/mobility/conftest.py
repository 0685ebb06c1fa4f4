import tempfile
from pathlib import Path

import pytest

from tests.mobility.trace_files import as_bytes
from vccsim.errors import TraceError
from vccsim.mobility.loading import load_trace
from vccsim.scenario.trace_source import TraceSource


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Saves text or bytes as a new file, or a dict of them as a new folder."""

    root = tmp_path_factory.mktemp("saved")

    def save(content):
        if isinstance(content, Path):
            return content
        path = Path(tempfile.mkdtemp(dir=root)) / "trace"
        for name, data in content.items() if isinstance(content, dict) else [("", content)]:
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(as_bytes(data))
        return path

    return save


@pytest.fixture(scope="session")
def load(saved):
    return lambda content, **settings: load_trace(TraceSource(path=saved(content), **settings))


@pytest.fixture(scope="session")
def refusal(load):
    """The message with which the content is refused."""

    def message(content, **settings):
        with pytest.raises(TraceError) as caught:
            load(content, **settings)
        return str(caught.value)

    return message
