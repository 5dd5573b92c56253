"""Records what the installed rhocast promises. See README.md beside this file."""

import argparse
import itertools
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from . import formats, interface

HERE = Path(__file__).parent
_SPLIT = "2023-04-24T04:00:00Z"  # a stored run has seen the orbits up to here, which is past one midnight
_DENSE_ROWS = 800
# Commits whose commands differ from today's, or of which only one file is wanted: their commands, and what is kept.
_EARLY = {
    "b8577ca": (
        [f"assimilate {formats.ORBITS} {formats.COARSE} filter.members=8 out=msis"],
        ["msis/analysis.nc", "msis/observations.csv"],
    ),
    "6b6eabb": (
        [
            f"{formats.TRAIN} out=model",
            f"{formats.ASSIMILATE} model.file=model/model.nc out=run",
            f"{formats.ASSIMILATE} {formats.DRIVER_MODEL} out=msis",
        ],
        ["run/analysis.nc", "msis/analysis.nc"],
    ),
    "cb8fe69": (
        [f"{formats.ASSIMILATE} {formats.DRIVER_MODEL} out=msis"],
        ["msis/analysis.nc", "msis/observations.csv", "msis/store.sqlite"],
    ),
}


def record_interface(release, guide):
    names = interface.names_in_guide(guide.read_text("utf-8"))
    record = {
        "names": {name: interface.described(interface.imported(name)) for name in names},
        "command_lines": dict(_command_lines()),
    }
    (HERE / "interfaces").mkdir(exist_ok=True)
    (HERE / f"interfaces/{release}.json").write_text(json.dumps(record, indent=1) + "\n", "utf-8")


def _command_lines():
    """As few as choose every option of every group, each with all its keys. A preset chooses groups itself."""
    for command in interface.commands():
        groups = interface.groups(command)
        presets = [[f"preset={option}"] for option in groups.pop("preset", [])]
        columns = [[f"{group}={option}" for option in options] for group, options in groups.items()]
        choices = [list(filter(None, row)) for row in itertools.zip_longest(*columns)]
        for words in (choices or [[]]) + presets:
            yield " ".join([command, *words]), interface.settings(command, *words)


def record_inputs(folder):
    """Three satellites through the storm of April 2023, and points at which to compare fields."""
    simulate = "simulate constellation=shells constellation.satellites=3 noise=white ballistic_sigma=0.05"
    formats.run([f"{simulate} start=2023-04-23T12:00 end=2023-04-24T12:00 out=."], folder)
    (folder / "later").mkdir()
    for path in sorted(folder.glob("orbits/*.csv")):
        orbit = pd.read_csv(path).drop(columns="format_version").round(5)
        orbit[:_DENSE_ROWS].to_csv(folder / "dense.csv", index=False)
        sparse = orbit[::4]
        sparse[sparse["time"] <= _SPLIT].to_csv(path, index=False)
        sparse[sparse["time"] > _SPLIT].to_csv(folder / f"later/{path.stem}_later.csv", index=False)
    points = {
        "time": pd.date_range("2023-04-23T13:10", "2023-04-24T11:10", freq="2h").strftime("%Y-%m-%dT%H:%M:%SZ"),
        "lat_deg": np.linspace(-88, 77, 12),
        "lon_deg": np.arange(12) * 131 % 360,
        "alt_km": np.resize([140, 400, 550, 900], 12),
    }
    pd.DataFrame(points).to_csv(folder / "points.csv", index=False)
    orbits = [path.relative_to(folder) for part in ("orbits", "later") for path in sorted(folder.glob(f"{part}/*"))]
    _pack("inputs", folder, [*orbits, "dense.csv", "satellites.csv", "points.csv"])


def record_files(release, folder):
    """Beside each field and model goes `expected.csv`: the densities that the release itself gets from it."""
    lines, kept = _EARLY.get(release, (formats.EVERY_FORMAT, formats.FILES))
    formats.unpack("inputs", folder)
    formats.run(lines, folder)
    expected = []
    for path in map(Path, kept):
        if path.name in ("analysis.nc", "model.nc", "network.nc"):
            expected.append(path.with_name("expected.csv"))
            _write_expected(folder, path, expected[-1])
    _pack(release, folder, [*kept, *expected])
    if release not in _EARLY:
        _write_schemas(folder)


def _write_expected(folder, path, out):
    if path.name != "analysis.nc":
        pd.DataFrame(formats.model_densities(folder / path, folder / "points.csv")).to_csv(folder / out, index=False)
        return
    summary = json.loads((folder / path).with_name("summary.json").read_text("utf-8"))
    points = pd.read_csv(folder / "points.csv")
    points[points["time"] < (summary.get("forecast_end") or summary["end"])].to_csv(folder / "inside.csv", index=False)
    formats.run([f"sample run={path.parent} points=inside.csv out={out}"], folder)


def record_schemas(folder):
    formats.unpack("inputs", folder)
    formats.run(formats.EVERY_FORMAT, folder)
    _write_schemas(folder)


def _write_schemas(folder):
    """Only of versions that have no record."""
    for file in formats.FILES:
        version, parts = formats.schema(folder / file)
        record = formats.schema_record(file, version)
        if not record.exists():
            record.write_text("\n".join(parts) + "\n", "utf-8")
            print(f"Wrote {record}")


def _pack(name, folder, files):
    with zipfile.ZipFile(formats.STORED / f"{name}.zip", "w", zipfile.ZIP_LZMA) as archive:
        for file in files:
            archive.write(folder / file, file)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["interface", "files", "schemas", "inputs"])
    parser.add_argument("release", nargs="?", help="its name or commit, for interface and files")
    parser.add_argument("--guide", type=Path, default=HERE.parents[1] / "docs/guide.md", help="that release's guide")
    given = parser.parse_args()
    if given.what in ("interface", "files") and not given.release:
        parser.error("name the release")
    with tempfile.TemporaryDirectory() as scratch:
        match given.what:
            case "interface":
                record_interface(given.release, given.guide)
            case "files":
                record_files(given.release, Path(scratch))
            case "schemas":
                record_schemas(Path(scratch))
            case "inputs":
                record_inputs(Path(scratch))


if __name__ == "__main__":
    main()
