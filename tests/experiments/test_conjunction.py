import json

import hydra
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rhocast.assim import Forecast, assimilate, save_field
from rhocast.experiments.cli.config import typed
from rhocast.experiments.commands.conjunction import ConjunctionSettings, ThroughRun
from rhocast.experiments.conjunction import screen
from rhocast.models.conjunction import MonteCarlo
from rhocast.models.earth import tai_to_utc

QUICK = "monte_carlo.max_trials=2000"
NAME = "=cmd() $x^ 衛星"
TERMS = {"CR_R": 100, "CT_R": 0, "CT_T": 400, "CN_R": 0, "CN_T": 0, "CN_N": 100}


def message(tca, first, second, extra=""):
    lines = [f"CCSDS_CDM_VERS = 1.0\nCREATION_DATE = 2016-12-31T20:00:00\nTCA = {tca}\nCOMMENT HBR = 10"]
    for number, state in enumerate([first, second], start=1):
        lines += [f"OBJECT = OBJECT{number}\nOBJECT_DESIGNATOR = 00{number}\nOBJECT_NAME = {NAME}\nREF_FRAME = ITRF"]
        values = dict(zip(["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"], state / 1e3, strict=True)) | TERMS
        lines += [*(f"{name} = {value}" for name, value in values.items()), "CD_AREA_OVER_MASS = 0.05", extra]
    return "\n".join(lines)


def crossing(state):
    """An Earth-fixed state 30 m above, which flies at right angles."""
    up, turning = state[:3] / np.linalg.norm(state[:3]), np.cross([0, 0, 7.292115e-5], state[:3])
    return np.r_[state[:3] + 30 * up, np.cross(up, state[3:] + turning) - turning]


def table(folder):
    return pd.read_csv(folder / "conjunctions.csv", dtype={"object1": str}).set_index("file")


@pytest.fixture
def inbox(tmp_path):
    state = np.array([7e6, 0, 0, 0, 0, 7500])
    good = message("2017-01-01T00:00:00", state, crossing(state))
    texts = {
        "a.cdm": good.replace("CT_R = 0", "CT_R = 300"),
        "b.cdm": good,
        "c.txt": good.replace("COMMENT HBR = 10", ""),
        "d.cdm": good.replace("ITRF", "MCI"),
        "e.cdm": "",
        "list.csv": "a,b\n",
    }
    (tmp_path / "in box").mkdir()
    for name, text in texts.items():
        (tmp_path / "in box" / name).write_text(text, encoding="utf-8")
    return tmp_path


def test_bad_messages_get_rows_and_the_others_are_assessed(inbox, rhocast):
    result = rhocast(inbox, "conjunction", "cdm=in box", "out=out")
    rows = table(inbox / "out")
    assert result.status == 0 and "4 of 5 messages" in result.out
    assert list(rows.status) == ["refused", "ok", "refused", "refused", "refused"]
    causes = {"a.cdm": "not positive definite", "c.txt": "hard_body_radius_m=", "d.cdm": "'MCI'", "e.cdm": "empty"}
    for name, cause in causes.items():
        assert cause in rows.error[name] and np.isnan(rows.pc[name])
        assert any(name in line and cause in line for line in result.err.splitlines())
    good = rows.loc["b.cdm"]
    assert (good.object1, good.name1, good.format_version) == ("001", f"'{NAME}", 1)
    assert_allclose(good.miss_distance_m, 30, atol=0.01)
    assert (inbox / "out" / good["plot"]).read_bytes().startswith(b"\x89PNG")

    assert rhocast(inbox, "conjunction", "cdm=in box/c.*", "hard_body_radius_m=10", "out=out").status == 0
    assert table(inbox / "out").pc["c.txt"] == good.pc


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["cdm=in box/a.cdm"], "a.cdm, line 15: the position covariance of OBJECT1 is not positive definite"),
        (["cdm=in box", "strict=true"], "c.txt: the message gives no hard-body radius"),
        (["cdm=absent.cdm"], "no such file"),
        (["cdm=in box", "hard_body_radius_m=-1"], "out of range"),
        (["cdm=in box", "epoch=2017-01-01"], "Add run="),
        ([], "needs cdm="),
    ],
)
def test_a_mistake_gives_status_2_and_writes_nothing(inbox, rhocast, words, cause):
    result = rhocast(inbox, "conjunction", *words)
    assert result.status == 2 and cause in result.err
    assert [path.name for path in inbox.iterdir()] == ["in box"]


def test_each_message_of_a_file_gets_a_row_and_a_placeholder_no_probability(inbox, rhocast):
    good = (inbox / "in box/b.cdm").read_text("utf-8")
    placeholder = good.replace("CT_T = 400", "CT_T = 4.068e15", 1)
    (inbox / "day.txt").write_text("\n".join([placeholder, good, good[:200]]), "utf-8")
    result = rhocast(inbox, "conjunction", "cdm=day.txt")
    rows = table(inbox / "conjunctions")
    assert dict(rows.status) == {"day.txt#1": "unknown", "day.txt#2": "ok", "day.txt#3": "refused"}
    assert list(rows.pc.notna()) == [False, True, False]
    assert_allclose(rows.miss_distance_m[:2], 30, atol=0.01)
    assert (result.status, "day.txt#1: the covariance of" in result.err) == (0, True)
    assert rhocast(inbox, "conjunction", "cdm=day.txt", "strict=true").status == 2


def test_messages_as_the_us_space_force_sends_them_give_the_probabilities_that_they_state(data):
    def screened(name, radius_m=None):
        return screen(data / "cases/cdm" / name, radius_m, monte_carlo=MonteCarlo(max_trials=0))

    (cspoc,) = screened("cspoc.cdm")
    # Its maker integrates over the square round the circle.
    assert_allclose(cspoc.assessments["message"].pc, 0.004450713 * np.pi / 4, rtol=1e-3)
    assert "Exclusion Volume Radius" in cspoc.warnings[0]
    for results in screened("messages.json", 10), screened("two_messages.kvn"):
        assert_allclose([each.assessments["message"].pc for each in results], [1.862e-5, 6.115e-4], rtol=1e-3)
    assert [(each.status, each.assessments) for each in screened("default.cdm")] == [("unknown", {})]


def test_the_configured_defaults_are_the_librarys():
    with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
        settings = typed(hydra.compose("conjunction", ["cdm=a"]), ConjunctionSettings)
    assert (settings.monte_carlo, settings.flights) == (MonteCarlo(), ThroughRun.trials)


def test_a_run_carries_own_states_to_the_encounter_and_widens_it(tmp_path, rhocast, flight, arcs):
    (tmp_path / "run").mkdir()
    save_field(assimilate(arcs, forecast=Forecast(0)).field, tmp_path / "run")
    utc, states = tai_to_utc(flight.tai), flight.states["polar"]
    density = "COMMENT DCP Density Forecast Uncertainty = 0.2\nCOMMENT DCP Sensitivity Vector RTN Pos = 0 90 0\n"
    density += "COMMENT DCP Sensitivity Vector RTN Vel = 0 0 0"
    for name, tca in ("now", utc[5400]), ("late", "2018-01-01T00:00:00"):
        text = message(tca, states[5400], crossing(states[5400]), density)
        (tmp_path / f"{name}.cdm").write_text(text, encoding="utf-8")
    craft = flight.spacecraft
    cells = 1, utc[3600], "ITRF", *states[3600], craft.ballistic_m2_kg, 0, craft.radiation_m2_kg, *[0] * 6
    (tmp_path / "states.csv").write_text(
        "satellite,time,frame,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,ballistic_m2_kg,ballistic_sigma,radiation_m2_kg,"
        f"cr_r,ct_t,cn_n,crdot_rdot,ctdot_tdot,cndot_ndot\n{','.join(map(str, cells))}\n"
    )
    result = rhocast(tmp_path, "conjunction", "cdm=*.cdm", "run=run", "states=states.csv", "flights=50", QUICK)
    assert result.status == 0, result.err
    rows = table(tmp_path / "conjunctions")
    assert list(rows.status) == ["no_density", "ok"], result.err
    assert "outside the run" in rows.error["late.cdm"] and rows.pc["late.cdm"] > 0
    now = rows.loc["now.cdm"]
    # The first object is now exact, and the second has lost 18² of its 400 m² along the track.
    assert_allclose(now.miss_distance_m_without_density, 30, atol=2)
    sigmas = now.sigma_major_m_without_density, now.sigma_minor_m_without_density
    assert_allclose(sigmas, [10, np.sqrt((76 + 100) / 2)], rtol=0.02)
    assert now.sigma_major_m_with_density > 1.02 * sigmas[0]
    assert now.pc_with_density != now.pc_without_density


def test_nasas_probabilities_and_warnings_are_reproduced(tmp_path, rhocast, data):
    words = "study=nasa_conjunctions", f"data={data}", "study.hits=400", "study.max_trials=400000", "workers=1"
    assert rhocast(tmp_path, "study", *words).status == 0
    ours = pd.read_csv(tmp_path / "study/conjunctions.csv").set_index("file")
    nasa = pd.read_csv(data / "conjunctions/expected.csv").set_index("cdm_file").loc[ours.index]
    assert len(ours) == json.loads((tmp_path / "study/summary.json").read_text())["messages"] == 27
    assert_allclose(ours.pc, nasa.Pc2D, rtol=0.01)
    assert list(ours.warned) == list(nasa.ViolationsPc2D > 0)
    likely = nasa.PcSDMC > 1e-4
    assert ((ours.mc_low <= nasa.PcSDMCHi) & (nasa.PcSDMCLo <= ours.mc_high))[likely].all()
    fast = nasa.Vrel_mps > 50
    assert_allclose(ours.curved_pc[fast], nasa.Nc3D[fast], rtol=0.01)
