import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_file():
    """Find a reference or data file that is not part of the repository, or skip the test."""
    folder = Path(os.environ.get("SKBREAKS_SHARED", Path(__file__).parents[2] / "shared"))

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not in {folder}; set SKBREAKS_SHARED to the folder that has it")
        return folder / name

    return find
