"""The study of orbits that hold less than they seem to."""


def test_a_pole_six_months_old_costs_little_at_solar_minimum(study, data):
    summary = study("computed_orbits", f"data={data}", "workers=1", "study.products=[degree_36]", "study.days=0.3")
    assert summary["swarm_a_2018_old_pole"]["rms"] < 0.04
    assert summary["swarm_a_2018_old_pole"]["inside_1_sigma"] > 0.6
    assert summary["degree_36"]["kept"] == 1
    assert summary["degree_36"]["rms"] < 0.02
