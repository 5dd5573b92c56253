"""The whole way from the command line: simulate a small fleet, assimilate its orbits, and sample the field."""

import pandas as pd

COARSE = "grid.step_km=350", "grid.latitude_step_deg=45", "grid.longitude_step_deg=90"


def test_a_run_gives_the_true_density_along_a_satellite_that_it_never_saw(rhocast, tmp_path):
    fleet = "constellation=shells", "constellation.satellites=5", "noise=white"
    simulated = rhocast(tmp_path, "simulate", *fleet, "start=2023-04-23T12:00", "end=2023-04-23T21:00")
    assert simulated.status == 0, simulated.err
    (tmp_path / "simulated/orbits/sim_002.csv").unlink()
    inputs = "orbits=simulated/orbits", "satellites=simulated/satellites.csv"
    assimilated = rhocast(tmp_path, "assimilate", *inputs, "forecast_hours=3", *COARSE)
    assert assimilated.status == 0, assimilated.err
    assert (tmp_path / "run/report.html").is_file()

    truth = pd.read_csv(tmp_path / "simulated/truth/sim_002.csv")
    truth[["time", "lat_deg", "lon_deg", "alt_km"]].to_csv(tmp_path / "points.csv", index=False)
    sampled = rhocast(tmp_path, "sample", "run=run", "points=points.csv")
    assert sampled.status == 0, sampled.err
    means = pd.read_csv(tmp_path / "samples.csv").mean(numeric_only=True)
    true_kg_m3 = truth["density_kg_m3"].mean()
    error_kg_m3 = abs(means["density_kg_m3"] - true_kg_m3)
    assert error_kg_m3 < abs(means["background_kg_m3"] - true_kg_m3) / 2
    assert error_kg_m3 < 3 * means["sigma_kg_m3"]
    assert means["sigma_kg_m3"] < 0.1 * true_kg_m3
