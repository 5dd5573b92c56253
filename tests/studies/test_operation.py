def test_a_week_of_cycles_is_finite_calibrated_and_flat_in_memory(study):
    found = study("year", "study.days=8", "study.satellites=4", "study.filter=enkf")
    assert (found["finite"], found["resumed"]) == (True, 7)
    assert found["nowcast"] < found["msis"] / 4
    assert 0.5 < found["nowcast_inside"] < 0.9
    assert found["memory_growth"] < 1.1


def test_swarms_daily_files_one_by_one_give_what_they_give_at_once(study, data):
    words = "study.years=['2018']", "study.indices=[persistence]", "study.days=3", f"data={data}", "workers=1"
    (row,) = study("day_by_day", *words)["differences"]
    assert (row["resumed"], row["other_arcs"]) == (1, 0)
    assert 0 < row["arcs_sigmas_most"] < 0.3
    assert row["field_most"] < 0.01
    assert row["field_sigmas_most"] < 0.1
