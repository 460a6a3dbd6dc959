import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def absent():
    """Call with a reason when something outside the project is missing: skips, or fails in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data(absent):
    """The folder of outside data: $ENERWEAVE_DATA, or shared/data beside the checkout."""
    folder = Path(os.environ.get("ENERWEAVE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        absent(f"The outside data is not at {folder}; set ENERWEAVE_DATA.")
    return folder


@pytest.fixture(scope="session")
def tool(absent):
    """Call with a program's name to get its path."""
    return lambda name: shutil.which(name) or absent(f"{name} is not installed.")
