"""Swarm B's orbit through the forecast from Swarm A."""


def test_a_day_ahead_the_forecast_halves_the_error_along_the_track_of_swarm_b(study, data):
    summary = study("swarm_prediction", f"data={data}", "study.every_hours=333", "study.trials=30")
    assert summary["given"]["ratio"] <= 0.5
    assert summary["inside_2_sigma"] == 1
