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
