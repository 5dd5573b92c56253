import json


def test_element_sets_alone_give_the_density_along_swarm_within_a_fifth(rhocast, data, tmp_path):
    result = rhocast(tmp_path, "study", "study=tles_2024", f"data={data}", "study.unanchored=false")
    assert result.status == 0, result.err
    summary = json.loads((tmp_path / "study/summary.json").read_text())
    for satellite in "swarm_a", "swarm_b":
        assert summary[satellite]["rhocast"]["rms"] <= 0.2
        assert 0.6 < summary[satellite]["msis"]["rms"] < 0.62
    assert "3945" not in (tmp_path / "study/objects.csv").read_text()
