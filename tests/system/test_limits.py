"""Input past a limit is refused with its cause, in a child process whose memory and processor time are capped."""

import gzip
import json
import re
import subprocess
import sys
import zipfile

import netCDF4
import numpy as np
import pytest

from rhocast.observations.formats import write_observations, write_orbit_csv

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")

# Each command may take 1 GB beyond the libraries, and 10 s. A command that passes the cap on time kills the child.
CHILD = """
import contextlib, importlib, io, json, resource, sys, time
from rhocast.experiments.cli import main

for command in "assimilate", "simulate", "train", "conjunction":
    importlib.import_module(f"rhocast.experiments.commands.{command}")
loaded = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (loaded + 10**9, resource.getrlimit(resource.RLIMIT_AS)[1]))
for words in sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    with contextlib.redirect_stderr(io.StringIO()) as message:
        try:
            status = main(words.split())
        except Exception as error:
            status = repr(error)
    print(json.dumps([words, status, message.getvalue()]), flush=True)
"""
FINE = "grid.latitude_step_deg=0.5 grid.longitude_step_deg=0.5"
CASES = {
    "retrieve orbits=large.sp3": "limit of 512 MiB",
    "retrieve orbits=large.gz": "limit of 512 MiB",
    "retrieve orbits=large.zip": "limit of 512 MiB",
    "retrieve orbits=lines.gz": "limit of 10,000,000 lines",
    "retrieve orbits=wide.csv": "limit of 50,000,000 cells",
    "retrieve orbits=deep.xml": "more than 32 deep",
    "retrieve orbits=elements.gz": "limit of 10,000,000 elements",
    "retrieve orbits=laughs.xml": "declares entities",
    "retrieve orbits=external.xml": "declares entities",
    "retrieve orbits=century.csv frame=GCRF": "limit of 30 years",
    "conjunction cdm=large.cdm": "limit of 1 MiB",
    "train source=cells.nc": "limit of 10,000,000",
    "train source=times.nc": "limit of 1,000,000 times",
    "train source=chunk.nc": "limit of 512 MiB",
    "train source=decades.nc": "too short",
    "train start=1900-01-01 end=2099-01-01": "no space weather",
    "train source=jb2008 jb2008_indices=. start=2020-01-01 end=2020-02-01": "limit of 16 MiB",
    "assimilate densities=century_densities.csv": r"limit of [\d,]+ days",
    "assimilate observations=arcs.csv start=1960-01-01 end=2020-01-01": r"limit of [\d,]+ days",
    f"assimilate observations=arcs.csv {FINE} grid.step_km=1": "cells at each time, more than the limit",
    f"assimilate observations=arcs.csv {FINE} grid.step_minutes=1": "cells, more than the limit",
    "assimilate observations=arcs.csv filter=enkf filter.members=100000000": "from 8 to 2000",
    "assimilate observations=arcs.csv forecast_hours=100000000": "from 0 to 264",
    "simulate constellation=walker constellation.satellites=600000000": "from 1 to 10000",
    "simulate start=1960-01-01 end=2020-01-01": "366 days",
    "simulate constellation=walker constellation.satellites=6000 interval_s=1": "limit of 20,000,000 states",
}
# Within the limit on an orbit's span, one stray epoch costs no more than any other.
STRAY = "retrieve orbits=stray.csv satellites=satellites.csv"


def write_grid(path, hours, cells, chunks=None):
    """Only a small grid is filled in, so the file is small whatever it declares."""
    axes = {"time": len(hours), "altitude": cells[0], "latitude": cells[1], "longitude": cells[2]}
    with netCDF4.Dataset(path, "w") as grid:
        for name, size in axes.items():
            grid.createDimension(name, size)
            grid.createVariable(name, "f8", name, compression="zlib")
        for name, span in {"altitude": (100, 800), "latitude": (-90, 90), "longitude": (0, 315)}.items():
            grid[name][:] = np.linspace(*span, axes[name])
        grid["time"][:], grid["time"].units, grid["altitude"].units = hours, "hours since 1960-01-01", "km"
        grid.createVariable("density", "f4", tuple(axes), compression="zlib", chunksizes=chunks).units = "kg m-3"
        if np.prod(grid["density"].shape) < 10_000:
            grid["density"][:] = 1e-12


def write_files(folder):
    for name in "large.sp3", "SOLFSMY.TXT":
        with (folder / name).open("wb") as sparse:
            sparse.truncate(2**32)
    with zipfile.ZipFile(folder / "large.zip", "w") as archive:
        archive.writestr("orbit.sp3", "1")
        archive.filelist[0].file_size = 2**31
    header, entities = "time,satellite,x_m,y_m,z_m", "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(12))
    contents = {
        "large.gz": gzip.compress(b"1" * 2**20) * 10_000,
        "lines.gz": gzip.compress(b"\n" * 2**20) * 50,
        "elements.gz": gzip.compress(b"<oem>") + gzip.compress(b"<a/>" * 10**6) * 11,
        "wide.csv": header + "," * 9000 + "\n1" * 9000,
        "deep.xml": "<oem>" + "<a>" * 10**6,
        "laughs.xml": f'<!DOCTYPE oem [<!ENTITY e0 "ha">{entities}]><oem>&e12;</oem>',
        "external.xml": '<!DOCTYPE oem [<!ENTITY e SYSTEM "satellites.csv">]><oem>&e;</oem>',
        "large.cdm": "CCSDS_CDM_VERS = 1.0\n" + "COMMENT\n" * 10**6,
        "century.csv": f"{header}\n1924-10-13,a,6878000,0,0\n2024-10-13,a,0,6878000,0\n",
        "century_densities.csv": "time,lat_deg,lon_deg,alt_km,density_kg_m3\n"
        "1924-10-13,10,20,400,1e-12\n2024-10-13,10,20,400,1e-12\n",
        "satellites.csv": "satellite,mass_kg,area_m2,drag_coefficient\npolar,260,3,2.2\n",
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    write_grid(folder / "cells.nc", [0], (5000, 5000, 5000))
    write_grid(folder / "times.nc", np.zeros(1_000_001), (8, 7, 8))
    write_grid(folder / "chunk.nc", np.arange(500), (100, 100, 100), chunks=(500, 100, 100, 100))
    write_grid(folder / "decades.nc", [0, 1, 525_960], (8, 7, 8))


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory, flight, arcs):
    folder = tmp_path_factory.mktemp("limits")
    write_files(folder)
    write_observations(arcs, folder / "arcs.csv")
    write_orbit_csv(flight.ephemeris("polar", 60), stray := folder / "stray.csv")
    stray.write_text(stray.read_text().replace("2016-12-31", "1988-12-31", 1))
    child = subprocess.run([sys.executable, "-c", CHILD, *CASES, STRAY], cwd=folder, capture_output=True, text=True)
    results = [json.loads(line) for line in child.stdout.splitlines() if line.startswith('["')]
    ended = f"the child ended with status {child.returncode}: {child.stderr[-500:]}"
    return dict.fromkeys([*CASES, STRAY], (None, ended)) | {words: outcome for words, *outcome in results}


@pytest.mark.parametrize("words", CASES)
def test_input_past_a_limit_is_refused_within_the_caps(outcomes, words):
    status, message = outcomes[words]
    assert (status, message.count("\n")) == (2, 1), message
    assert re.search(CASES[words], message)


def test_an_epoch_28_years_from_the_rest_is_retrieved_within_the_caps(outcomes):
    status, message = outcomes[STRAY]
    assert status == 0, message
