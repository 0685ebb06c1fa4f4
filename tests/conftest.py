import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_trace_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VCCSIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder with the public traces, which are not part of the project."""
    if "VCCSIM_DATA" not in os.environ:
        pytest.skip("VCCSIM_DATA is not set")
    return Path(os.environ["VCCSIM_DATA"]).resolve()
