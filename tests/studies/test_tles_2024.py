from rhocast.experiments.studies.catalogue.lags import lag_table


def test_element_sets_alone_give_the_density_along_swarm_as_the_docs_say(study, data, tmp_path):
    """They say 5.3% and 6.3%. NRLMSISE-00's figures are those of the data's own notes."""
    summary = study("tles_2024", f"data={data}", "study.unanchored=false")
    for satellite in "swarm_a", "swarm_b":
        ours, msis = summary[satellite]["rhocast"], summary[satellite]["msis"]
        assert ours["rms"] < 0.08
        assert ours["scatter"] < 0.4 * msis["scatter"]
        assert 0.6 < msis["rms"] < 0.62
    assert "3945" not in (tmp_path / "study/objects.csv").read_text()


def test_the_place_of_a_recent_set_has_no_lag_and_its_mean_motion_is_early(data):
    rows = [row for row in lag_table(data).rows.to_dict("records") if row["year"] == 2024]
    assert [row["from"] for row in rows] == ["mean motion", "place"] * 2
    for motion, place in zip(rows[::2], rows[1::2], strict=True):
        assert motion["best_lag_hours"] < -5
        assert abs(place["best_lag_hours"]) <= 1
        assert place["error_hours"] < motion["error_hours"] / 3
