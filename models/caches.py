"""A place for compiled code where neither the installed package nor the user's home can be written."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path


def ensure_writable_caches() -> None:
    """Before any kernel is defined, as numba then fails unless one of its usual places can be written."""
    usual = [os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).with_name("__pycache__"), _users_cache() / "numba"]
    if any(place and _is_writable(Path(place)) for place in usual):
        return
    with suppress(OSError):  # without a temporary folder there is no place at all
        folder = _private_folder()
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
        os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
        if numba := sys.modules.get("numba"):
            numba.config.reload_config()


def _users_cache() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, as Path raises for a user without a home
    if sys.platform == "darwin":
        return home / "Library/Caches"
    return Path(os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", home / ".cache"))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_folder() -> Path:
    """What is cached there gets run, so it lasts from one command to the next only if nobody else can write it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"rhocast-cache-{os.getuid()}")
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="rhocast-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
