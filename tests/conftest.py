import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import sdtn_vrp

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--checked", action="store_true", help="insist on the build that `make sanitize` makes")


def pytest_configure(config):
    from sdtn._core.compiled import CHECKED

    if config.getoption("checked") and not CHECKED:
        raise pytest.UsageError("the ordinary build was imported, not the checked one")


@pytest.fixture(scope="session")
def data():
    """The folder of published instances, which is not part of the repository."""
    folder = Path(os.environ.get("SDTN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no instances at {folder}; set SDTN_DATA to their folder")
    return folder


@pytest.fixture(params=["bfdc", "cra", "cold"])
def solver(request):
    return request.param


@pytest.fixture(params=["bfdc", "cra"])
def warm(request):
    return request.param


@pytest.fixture
def read(tmp_path):
    """Reads a routing problem from text or bytes, in a file named input."""

    def read(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return sdtn_vrp.read(tmp_path / "input", **options)

    return read
