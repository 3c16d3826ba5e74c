import os
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
# Hypothesis also draws constants from whatever is imported, so examples would depend on the order of tests.
providers._get_local_constants = lambda: providers._local_constants

DATA = Path(os.environ.get("CUFFLESS_DATA", Path(__file__).parents[2] / "shared" / "data")).absolute()
# Two test processes share the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PJRT_NPROC"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the user's cache and data folder out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CUFFLESS_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("CUFFLESS_DATA", raising=False)
        patch.delenv("CUFFLESS_DEBUG", raising=False)
        yield


@pytest.fixture(scope="session")
def real_data():
    """real_data("bidmc") is that folder of real recordings; the test is skipped where it is absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"no real data for {name}: set CUFFLESS_DATA to a folder that holds it")
        return DATA / name

    return find


@pytest.fixture(scope="session")
def real_data_root():
    """The folder of real recordings, whether or not it exists."""
    return DATA
