import json
import re
from dataclasses import replace

import hydra
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from numpy.testing import assert_allclose

from rhocast.assim import Cycle, Enkf, Forecast, Grid, MsisCorrections, ReducedOrder, Srukf
from rhocast.experiments.cli.config import options, typed
from rhocast.experiments.commands.assimilate.settings import AssimilateSettings
from rhocast.experiments.commands.study import StudySettings
from rhocast.experiments.commands.train import TrainSettings
from rhocast.experiments.studies.harness.schemes import scheme
from rhocast.models.reduced import Training
from rhocast.observations.formats import write_orbit_csv, write_satellites
from rhocast.observations.retrieval import Retrieval

HOSTILE = "=<script>alert(1)</script> $x^"
INPUTS = "orbits=my orbits (é)", "satellites=satellites.csv"
QUICK = "grid.step_minutes=360", "grid.step_km=350"
RUN_FILES = {
    "density.nc",
    "analysis.nc",
    "observations.csv",
    "ballistic.csv",
    "summary.json",
    "report.html",
    "config.yaml",
    "store.sqlite",
    "store.lock",
}


@pytest.fixture(scope="module")
def home(tmp_path_factory, flight, rhocast):
    """A user's folder, with a finished run in it."""
    home = tmp_path_factory.mktemp("home")
    (home / "my orbits (é)").mkdir()
    names = {"polar": HOSTILE, "inclined": "007", "equatorial": "equatorial"}
    for orbit, name in names.items():
        write_orbit_csv(replace(flight.ephemeris(orbit), satellite=name), home / "my orbits (é)" / f"{orbit}.csv")
    write_satellites(dict.fromkeys(names.values(), flight.spacecraft), home / "satellites.csv")
    (home / "points.csv").write_text("time,lat_deg,lon_deg,alt_km,note\n2016-12-31T18:00:00Z,-30,120,450,007\n")
    (home / "late.csv").write_text("time,lat_deg,lon_deg,alt_km\n2018-01-01T00:00:00Z,-30,120,450\n")
    (home / "cut.csv").write_text(
        "time,satellite,x_m,y_m,z_m\n2024-10-01T00:00:00Z,a,7e6,0,0\n2024-10-01T00:00:30Z,a,7e6"
    )
    (home / "plain.csv").write_text(
        "satellite,start,end,density_kg_m3,sigma_kg_m3\na,2017-01-01,2017-01-02,1e-12,1e-13\n"
    )
    result = rhocast(home, "assimilate", *INPUTS, "withhold=[007]", *QUICK)
    assert (result.status, result.err) == (0, "")
    return home


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def table(path):
    return pd.read_csv(path, dtype={"satellite": str, "note": str})


def test_assimilate_writes_every_output_and_nothing_else(home):
    assert {path.name for path in (home / "run").iterdir()} == RUN_FILES
    observations = table(home / "run/observations.csv")
    assert list(observations)[:6] == ["satellite", "start", "end", "density_kg_m3", "sigma_kg_m3", "status"]
    assert set(observations.status[observations.satellite == "007"]) == {"withheld"}
    assert list(table(home / "run/ballistic.csv").satellite) == [f"'{HOSTILE}", "equatorial"]
    scores = json.loads((home / "run/summary.json").read_text())["withheld"]["007"]
    assert scores["analysis"]["rms"] < scores["background"]["rms"]


def test_on_the_flights_own_background_the_command_removes_most_of_the_error(home, rhocast, tmp_path):
    result = rhocast(home, "assimilate", *INPUTS, "withhold=[007]", "background=msis", *QUICK, f"out={tmp_path}")
    assert (result.status, result.err) == (0, "")
    scores = json.loads((tmp_path / "summary.json").read_text())["withheld"]["007"]
    assert scores["analysis"]["rms"] < scores["background"]["rms"] / 3


def test_the_field_is_cf_and_records_its_settings(home):
    field = xr.load_dataset(home / "run/density.nc")
    assert field.attrs["Conventions"].startswith("CF-")
    assert field.attrs["format_version"] == 2
    assert json.loads(field.attrs["inputs"])["satellites"] == "satellites.csv"
    assert yaml.safe_load(field.attrs["settings"]) == yaml.safe_load((home / "run/config.yaml").read_text("utf-8"))
    assert field["time"].values[0] == np.datetime64("2016-12-31T12:00")
    kinds = np.take(field["time_kind"].attrs["flag_meanings"].split(), field["time_kind"])
    assert list(kinds) == ["hindcast"] * 4 + ["nowcast"] + ["forecast"] * 12
    assert field.attrs["issued"] == "2017-01-01T12:00:00Z"
    for name in "density", "density_sigma", "background":
        assert field[name].attrs["units"] == "kg m-3"
        assert (field[name] > 0).all()


def test_the_report_stands_alone_and_keeps_names_as_text(home):
    page = (home / "run/report.html").read_text("utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert re.findall(r'(?:src|href)="([^#].*?)"', page) == ["data:,"]  # the icon
    assert page.count("<details") == 3


def test_sample_agrees_with_the_grid_and_keeps_the_users_columns(home, rhocast):
    assert rhocast(home, "sample", "run=run", "points=points.csv", "out=new/samples.csv").status == 0
    (row,) = table(home / "new/samples.csv").itertuples()
    cell = xr.load_dataset(home / "run/density.nc").sel(time="2016-12-31T18", altitude=450, latitude=-30, longitude=120)
    assert (row.note, row.time_kind) == ("007", 0)
    sampled = row.density_kg_m3, row.sigma_kg_m3, row.background_kg_m3
    assert_allclose(sampled, [cell["density"], cell["density_sigma"], cell["background"]], rtol=1e-6)


@pytest.mark.parametrize("columns", [None, 6])
def test_retrieving_first_gives_the_same_analysis(home, rhocast, tmp_path, columns):
    """With the six plain columns alone, the orbits and the satellites file supply the rest."""
    assert rhocast(home, "retrieve", *INPUTS, f"out={tmp_path}").status == 0
    cells = pd.read_csv(tmp_path / "observations.csv", dtype=str)
    if columns:  # the filter takes each arc's own measurement
        for name, ratio in ("density_kg_m3", "unsmoothed_ratio"), ("sigma_kg_m3", "unsmoothed_sigma_ratio"):
            cells[name] = cells[name].astype(float) * cells[ratio].astype(float).fillna(1)
    cells.iloc[:, :columns].to_csv(tmp_path / "given.csv", index=False)
    words = f"observations={tmp_path / 'given.csv'}", "withhold=007", f"out={tmp_path}"
    assert rhocast(home, "assimilate", *words, *QUICK, *(INPUTS if columns else ())).status == 0
    again, first = (table(folder / "observations.csv").analysis_kg_m3 for folder in (tmp_path, home / "run"))
    assert_allclose(again, first, rtol=1e-4)


def test_the_field_covers_the_part_revolutions_at_the_ends(rhocast, flight, tmp_path):
    whole = flight.ephemeris("polar")
    rows = slice(358, 1083)  # from 14:59 to 21:01
    write_orbit_csv(
        replace(whole, satellite="champ", tai=whole.tai[rows], position_m=whole.position_m[rows]), tmp_path / "a.csv"
    )
    assert rhocast(tmp_path, "assimilate", "orbits=a.csv", *QUICK).status == 0
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["start"], summary["end"]) == ("2016-12-31T12:00:00Z", "2017-01-01T00:00:00Z")


def test_a_new_satellites_file_rescales_given_observations(home, rhocast, flight, tmp_path):
    write_satellites({"equatorial": replace(flight.spacecraft, mass_kg=286)}, tmp_path / "heavier.csv")
    words = "observations=run/observations.csv", f"satellites={tmp_path / 'heavier.csv'}", f"out={tmp_path}"
    assert rhocast(home, "assimilate", *words, *QUICK).status == 0
    new, old = (
        table(tmp_path / "observations.csv"),
        table(home / "run/observations.csv").sort_values(["satellite", "start"]),
    )
    for name, ratio in ("equatorial", 1.1), ("007", 1):
        assert_allclose(new.density_kg_m3[new.satellite == name], ratio * old.density_kg_m3[old.satellite == name])


def test_the_preset_is_the_papers_scheme(home, rhocast, tmp_path):
    words = "preset=constant2025", "model.f107_offset_sfu=-10", "withhold=[007]", f"out={tmp_path}"
    assert rhocast(home, "assimilate", *INPUTS, *words, *QUICK).status == 0
    stored, config = (
        xr.load_dataset(tmp_path / "analysis.nc"),
        yaml.safe_load((tmp_path / "config.yaml").read_text("utf-8")),
    )
    assert (config["retrieval"]["method"], config["cycle"]["fixed_sigma"], config["model"]["ap_sigma"]) == (
        "edr",
        0.3,
        50,
    )
    assert stored.sizes["ensemble"] == 2
    assert (stored["f107_offset_sfu"] == -10).all()
    assert (stored["log_scale"] == 0).all()
    ballistic = table(tmp_path / "ballistic.csv")
    assert_allclose(ballistic.ballistic_m2_kg, 3 * 2.2 / 260)


def test_a_multirun_gives_each_job_its_own_folder(home, rhocast, tmp_path):
    assert rhocast(home, "retrieve", INPUTS[0], "--multirun", INPUTS[1], "fit_span=1,5", f"out={tmp_path}").status == 0
    assert [len(table(tmp_path / job / "observations.csv")) // 3 for job in "01"] == [14, 2]


def test_cfg_job_prints_the_configuration_and_runs_nothing(tmp_path, rhocast):
    result = rhocast(tmp_path, "assimilate", "retrieval=edr", "filter=enkf", "filter.members=20", "--cfg", "job")
    config = yaml.safe_load(result.out)
    assert (config["retrieval"]["arcs"], config["filter"]["members"]) == ("perigee", 20)
    assert not contents(tmp_path)


def configured(command, schema, *overrides):
    with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
        return typed(hydra.compose(command, list(overrides)), schema)


def test_the_configured_defaults_are_the_librarys():
    settings = configured("assimilate", AssimilateSettings)
    parts = settings.retrieval, settings.filter, settings.model, settings.cycle, settings.grid
    assert parts == (Retrieval(), Srukf(), ReducedOrder(), Cycle(), Grid())
    assert Forecast(settings.forecast_hours, settings.forecast_indices) == Forecast()
    other = configured("assimilate", AssimilateSettings, "filter=enkf", "model=msis")
    assert (other.filter, other.model) == (Enkf(), MsisCorrections())
    assert configured("train", TrainSettings).training == Training()
    for name in options("study"):
        study = configured("study", StudySettings, f"study={name}").study
        assert study == type(study)()


def test_the_studies_paper_scheme_is_the_preset():
    settings, paper = configured("assimilate", AssimilateSettings, "preset=gondelach2020"), scheme("paper")
    assert [getattr(settings, key) for key in ("filter", "model", "cycle")] == [
        paper[key] for key in ("filter", "model", "cycle")
    ]
    assert not any(on for on in vars(settings.forces).values() if isinstance(on, bool))


def test_a_terminal_shows_progress(home, rhocast, tmp_path, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    assert re.search(r"Retrieving densities.*100%", rhocast(home, "retrieve", *INPUTS, f"out={tmp_path}").err)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["asimilate"], r"Did you mean assimilate\?"),
        (["assimilate"], "Add orbits="),
        (["assimilate", "orbit=x"], r"no key orbit\. Did you mean orbits\?"),
        (["assimilate", "filter.member=9"], r"Did you mean filter\.members\?"),
        (["assimilate", "+colour=red"], "no key colour"),
        (["assimilate", "retrieval=erd"], "retrieval=erd is not known. Choose from accelerometry, auto, edr"),
        (["assimilate", "mode=jiont"], r"Did you mean joint\?"),
        (["assimilate", "filter=enkf", "filter.members=many"], r"filter\.members: .*'many'"),
        (["assimilate", "filter=enkf", "filter.members=1000000"], "from 8 to 2000"),
        (["assimilate", "filter.members=20"], "is a key of filter=enkf"),
        (["assimilate", "filter=ukf"], r"Did you mean srukf\?"),
        (["assimilate", "model.form=hole"], r"Did you mean whole\?"),
        (["assimilate", *INPUTS, "model.file=points.csv"], r"points\.csv: the file is damaged, or not NetCDF"),
        (["assimilate", *INPUTS, "model.file=run/density.nc", "out=other"], "not a rhocast model"),
        (["assimilate", "forecast_hours=265"], "from 0 to 264"),
        (["assimilate", *INPUTS, "forecast_indices=predicted"], "holds no predictions"),
        (["assimilate", "tles=points.csv"], r"points\.csv"),
        (["train"], "Give a start and an end"),
        (["train", "start=2020-01-01", "end=2020-01-02"], "too short"),
        (["train", "source=points.csv"], r"points\.csv"),
        (["train", "source=jb2009"], r"Did you mean jb2008\?"),
        (["study"], "Add study= with one of .*rom_error"),
        (["study", "study=swarm_pair"], r"Did you mean swarm_pairs\?"),
        (["study", "study=tles_2002", "data=."], "data=FOLDER"),
        (["study", "study=tles_2002", "study.day=3"], r"Did you mean study\.days\?"),
        (["assimilate", "fit_span=6"], "from 1 to 5"),
        (["assimilate", "fit_span=Auto"], r"Did you mean auto\?"),
        (["assimilate", "fit_span=1,2"], "multirun"),
        (["assimilate", "start=yesterday"], "Write it as 2024"),
        (["assimilate", "my orbits"], "key=value"),
        (["assimilate", "orbits=nowhere"], "nowhere"),
        (["assimilate", "orbits=cut.csv"], r"cut\.csv, line 3"),
        (["assimilate", INPUTS[0]], "satellites=FILE"),
        (["assimilate", *INPUTS, "frame=MCI"], "'MCI'"),
        (["assimilate", *INPUTS, "withhold=[equator]"], r"Did you mean equatorial\?"),
        (["assimilate", *INPUTS, "space_weather=points.csv"], r"points\.csv"),
        (["assimilate", *INPUTS, "grid.step_minutes=1", "grid.step_km=1"], "more than the limit"),
        (["assimilate", *INPUTS, "out=points.csv"], "is a file"),
        (["assimilate", "observations=plain.csv"], "Give its orbit with orbits="),
        (["sample", "run=run"], "needs points="),
        (["sample", "run=.", "points=points.csv"], r"no analysis\.nc"),
        (["sample", "run=run", "points=late.csv"], r"late\.csv: 2018-01-01.* covers 2016-12-31"),
        (["sample", "run=run", "points=points.csv", "out=run"], "is a folder"),
    ],
)
def test_a_mistake_gives_status_2_one_message_and_leaves_earlier_output_whole(home, rhocast, words, message):
    before = contents(home)
    result = rhocast(home, *words)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert re.search(message, result.err)
    assert contents(home) == before


def test_a_full_disk_leaves_earlier_output_whole(home, rhocast, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("rhocast.experiments.output.folder.report_html", full)
    before = contents(home)
    result = rhocast(home, "assimilate", *INPUTS, *QUICK, "seed=1")
    assert result.status == 2
    assert "No space left" in result.err
    assert contents(home) == before
