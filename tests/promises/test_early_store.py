"""The store as it was before its arcs had two more columns, under the same version number."""

import contextlib
import shutil

import numpy as np
import pandas as pd
import pytest

from rhocast.assim import Run
from rhocast.assim.run.database import FORMAT_VERSION

from .formats import ASSIMILATE, DRIVER_MODEL, run, schema, schema_record


def test_it_is_migrated_and_goes_on_with_every_arc(stored):
    """The first orbit files are gone, so their arcs can only come from the store."""
    folder = stored("cb8fe69")
    before = pd.read_csv(folder / "msis/observations.csv")
    shutil.rmtree(folder / "orbits")
    (folder / "later").rename(folder / "orbits")
    run([f"{ASSIMILATE} {DRIVER_MODEL} out=msis"], folder)

    columns = schema_record("run/store.sqlite", FORMAT_VERSION).read_text("utf-8").splitlines()
    assert schema(folder / "msis/store.sqlite") == (FORMAT_VERSION, columns)
    after = pd.read_csv(folder / "msis/observations.csv")
    for satellite, old in before.groupby("satellite"):
        new = after[after["satellite"] == satellite]
        assert len(new) >= len(old) + 4, "eight more hours are five more revolutions"
        assert np.all(np.abs(new["density_kg_m3"].to_numpy()[: len(old)] - old["density_kg_m3"]) < old["sigma_kg_m3"])


def test_its_arcs_are_read_as_written_and_a_failure_leaves_it_as_it_was(stored):
    folder = stored("cb8fe69") / "msis"
    content = (folder / "store.sqlite").read_bytes()
    with contextlib.suppress(KeyboardInterrupt), Run(folder) as opened:
        arcs = opened.arcs.load().arcs
        raise KeyboardInterrupt
    assert sorted(arcs.density_kg_m3) == pytest.approx(
        sorted(pd.read_csv(folder / "observations.csv").density_kg_m3), rel=1e-12, abs=0
    )
    assert (folder / "store.sqlite").read_bytes() == content
