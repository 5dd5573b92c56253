"""Sorts the tests into tiers, and orders them so that two workers stay busy. See docs/contributing.md."""

import sys
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
_SLOW_FIXTURES = {"data", "show", "study"}  # real data, a browser, and the runner of studies
# Long files start early. Among the quick ones, the first compiles the kernels while `models` hardly needs them.
_ORDER = ["studies/", "system/", "test_quick_run.py", "models/", "observations/", "assim/", "experiments/", ""]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests, and run the rest without Java")


def pytest_configure(config):
    if config.getoption("quick"):
        sys.modules["orekit_jpype"] = None  # so that a test which needs Java fails on every machine


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(config, items):
    lines = (line.partition("#")[0].strip() for line in (TESTS / "slow.txt").read_text("utf-8").splitlines())
    patterns = [line for line in lines if line]
    for item in items:
        name = _name(item)
        if name.startswith("studies/") or "study" in item.fixturenames:
            item.add_marker("study")
        listed = any(fnmatchcase(name, pattern) for pattern in patterns)
        if listed or _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")
    items.sort(key=_place)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def _name(item):
    """Such as `assim/test_grid.py::test_a_grid`, without the parameters."""
    return item.nodeid.removeprefix("tests/").partition("[")[0]


def _place(item):
    return next(place for place, start in enumerate(_ORDER) if _name(item).startswith(start))
