import pytest

from .formats import unpack


@pytest.fixture
def stored(tmp_path):
    """Gives a folder with the files that a release wrote, and the inputs that it had."""

    def unpacked(release):
        unpack("inputs", tmp_path)
        unpack(release, tmp_path)
        return tmp_path

    return unpacked
