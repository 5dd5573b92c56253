"""Swarm B's orbit through the forecast from Swarm A."""

import numpy as np
import pandas as pd


def test_a_day_ahead_the_forecast_halves_the_error_along_the_track_of_swarm_b(study, data, tmp_path):
    """Four starts, one of them as the storm breaks, cannot measure coverage. They can show a sigma that is far off."""
    summary = study("swarm_prediction", f"data={data}", "study.every_hours=96", "study.trials=100", "workers=1")
    assert summary["starts"] == 4
    assert summary["given"]["ratio"] <= 0.5
    starts = pd.read_csv(tmp_path / "study/starts.csv")
    in_sigmas = starts["rhocast_m"] / starts["sigma_m"]
    assert 1 / 4 < np.sqrt(np.mean(in_sigmas**2)) < 2
