import pytest

from tests.experiments.study import Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The study's results from one process that nothing disturbed."""
    return Study(tmp_path_factory.mktemp("unbroken")).run()
