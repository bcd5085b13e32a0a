import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    # scikit-learn's checks pass tall tables, such as the irises, which do look transposed.
    for item in items:
        if {"estimator", "check"} <= set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.filterwarnings("ignore:X has shape .* Time is the last"))


@pytest.fixture(scope="session")
def data_home():
    """The folder of real recordings. Once it is set, a missing record is a failure."""
    folder = os.environ.get("SKEMD_DATA")
    if not folder:
        pytest.skip("needs real recordings: set SKEMD_DATA")
    for database in ("mitdb", "nstdb"):
        if not (Path(folder) / database).is_dir():
            pytest.fail(f"SKEMD_DATA is {folder}, which has no {database} folder")
    return Path(folder)
