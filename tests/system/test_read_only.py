"""An install and a home that cannot be written. A file stands where each folder would, which stops root too."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rhocast.models import caches

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the places of caches are those of Linux")

CHILD = """
import numba
from models.conjunction import kepler
from models.earth import egm2008
from models.weather import bundled_weather

import matplotlib
egm2008(), bundled_weather(), matplotlib.get_cachedir()
print(numba.config.CACHE_DIR)
"""


def test_the_kernels_load_and_are_cached_in_a_private_temporary_folder(tmp_path):
    shutil.copytree(Path(caches.__file__).parent, tmp_path / "models", ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(tmp_path.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    child = subprocess.run([sys.executable, "-c", CHILD], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (child.returncode, child.stderr) == (0, "")
    folder = Path(child.stdout.strip()).parent
    assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path / "tmp", 0o700)


@pytest.mark.parametrize("kind", ["open to all", "link"])
def test_a_cache_that_others_could_have_written_is_not_used(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = tmp_path / f"rhocast-cache-{os.getuid()}"
    assert caches._private_folder() == usual
    if kind == "link":
        usual.symlink_to(usual.rename(tmp_path / "elsewhere"))
    else:
        usual.chmod(0o777)
    assert caches._private_folder().resolve() != usual.resolve()
