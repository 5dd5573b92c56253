def test_a_larger_fleet_gives_a_better_field_with_an_honest_band_and_loses_its_outliers(study):
    summary = study("scale", "study.satellites=[200,20]", "study.outliers=0.02")
    small, large = summary["sizes"]
    # Of processor time, which other load hardly changes. The fixed cost keeps it near 2, and proportion would give 10.
    assert 1 < summary["time_ratio_10x"] < 10
    assert large["rms"] < small["rms"] < small["running_scale"] < small["msis"]
    for size in small, large:
        assert 0.55 <= size["inside_1_sigma"] <= 0.80
        assert size["outliers_caught"] > 0.8  # at 600 km a tenth of the density can lie within five sigmas of noise
        assert size["sound_arcs_lost"] < 0.03
        assert size["ballistic_error"] < 0.05
