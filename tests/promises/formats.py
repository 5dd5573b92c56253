"""Commands that write a small file of every stored format, and the schema of each such file."""

import contextlib
import json
import sqlite3
import zipfile
from pathlib import Path

import netCDF4
import pandas as pd

from .interface import printed

STORED = Path(__file__).with_name("stored")
SCHEMAS = Path(__file__).with_name("schemas")

COARSE = "grid.step_km=350 grid.latitude_step_deg=45 grid.longitude_step_deg=90"
ORBITS = "orbits=orbits satellites=satellites.csv"
ASSIMILATE = f"assimilate {ORBITS} {COARSE} forecast_hours=6 cycle.lag_hours=3"
DRIVER_MODEL = "model=msis filter=enkf filter.members=8"
TRAIN = (
    "train start=2023-04-21 end=2023-04-25 training.top_km=160 training.modes=2 training.correction_modes=2 "
    "training.samples=12 training.probes=24"
)
EVERY_FORMAT = [
    f"{ASSIMILATE} withhold=[sim_002] out=run",
    f"predict run=run {ORBITS} hours=1 degree=8 out=prediction",
    f"{ASSIMILATE} {DRIVER_MODEL} out=msis",
    f"{TRAIN} out=model",
    f"{ASSIMILATE} model.file=model/model.nc model.form=whole model.tide_sigma=0 out=whole",
    "train model=network source=perturbed start=2023-04-19 end=2023-04-27 training.members=2 training.width=4 "
    "training.steps=50 training.samples=2000 out=network",
    "train model=background source=run/observations.csv out=background",
    "retrieve orbits=dense.csv satellites=satellites.csv retrieval=accelerometry out=arcs",
    "retrieve orbits=dense.csv satellites=satellites.csv --multirun fit_span=1,2 out=sweep",
    "simulate constellation.satellites=1 start=2023-04-23T00:00 end=2023-04-23T00:05 out=simulated",
]
# One of each format, and of each layout that a format has.
FILES = [
    "run/analysis.nc",
    "msis/analysis.nc",
    "whole/analysis.nc",
    "run/density.nc",
    "run/observations.csv",
    "run/ballistic.csv",
    "run/summary.json",
    "run/store.sqlite",
    "prediction/prediction.csv",
    "prediction/ranking.csv",
    "model/model.nc",
    "network/network.nc",
    "background/background.nc",
    "arcs/observations.csv",
    "arcs/along_track.csv",
    "sweep/runs.csv",
    "simulated/satellites.csv",
    "simulated/orbits/sim_000.csv",
]


def unpack(name, folder):
    with zipfile.ZipFile(STORED / f"{name}.zip") as archive:
        archive.extractall(folder)


def run(lines, folder):
    with contextlib.chdir(folder):
        for line in lines:
            printed(*line.split())


def model_densities(path, points_file):
    """What a `model.nc` or a `network.nc` gives at those points."""
    # Imported here because the earliest releases, which this module also serves, have neither.
    from rhocast.models.atmosphere.network import load_network
    from rhocast.models.reduced import free_run, load_model
    from rhocast.models.weather import bundled_weather
    from rhocast.observations.formats import read_points

    points, _ = read_points(points_file)
    if path.name == "network.nc":
        network = load_network(path)
        return {"density_kg_m3": network.density_kg_m3(points), "sigma_kg_m3": network.sigma_kg_m3(points)}
    atmosphere = free_run(load_model(path).whole, bundled_weather(), points.utc.min(), points.utc.max())
    return {"density_kg_m3": atmosphere.density_kg_m3(points)}


def schema(path):
    """The version that a file states, and a line for each of its parts."""
    readers = {".nc": _netcdf_schema, ".csv": _table_schema, ".json": _json_schema, ".sqlite": _sqlite_schema}
    version, parts = readers[path.suffix](path)
    return int(version), sorted(parts)


def schema_record(file, version):
    return SCHEMAS / f"{file.replace('/', '-')}.v{version}.txt"


def _netcdf_schema(path):
    with netCDF4.Dataset(path) as stored:
        return stored.format_version, list(_netcdf_parts(stored))


def _netcdf_parts(group):
    prefix = group.path.rstrip("/")
    for name in group.ncattrs():
        yield f"attribute {prefix}/{name}"
    for name, variable in group.variables.items():
        yield f"variable {prefix}/{name}({', '.join(variable.dimensions)})"
    for child in group.groups.values():
        yield from _netcdf_parts(child)


def _table_schema(path):
    table = pd.read_csv(path)
    return table["format_version"][0], list(table.columns)


def _json_schema(path):
    tree = json.loads(path.read_text("utf-8"))
    return tree["format_version"], list(_json_keys(tree))


def _json_keys(tree, prefix=""):
    for key, value in tree.items():
        yield prefix + key
        if isinstance(value, dict) and key != "arcs":  # whose keys are the statuses that happen to occur
            yield from _json_keys(value, f"{prefix}{key}.")


def _sqlite_schema(path):
    columns = """
        SELECT tables.name || '.' || columns.name || ' ' || columns.type
        FROM sqlite_master AS tables, pragma_table_info(tables.name) AS columns WHERE tables.type = 'table'
    """
    with contextlib.closing(sqlite3.connect(path)) as store:
        (version,) = store.execute("PRAGMA user_version").fetchone()
        return version, [column.strip() for (column,) in store.execute(columns)]
