import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Without it a test skips, except in CI, where it fails."""
    folder = Path(os.environ.get("RHOCAST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        (pytest.fail if os.environ.get("RHOCAST_REQUIRE_DATA") else pytest.skip)(f"no real data in {folder}")
    return folder
