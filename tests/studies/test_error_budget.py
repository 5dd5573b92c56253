import numpy as np
import pytest

from rhocast.experiments.studies.ray2023.error_budget import ErrorBudget
from rhocast.models import InputError


def test_each_fault_costs_what_physics_says(study):
    lists = "heights_km=[400]", "degrees=[20]", "noise_cm=[10]", "duty_cycles=[0.6]"
    summary = study(
        "error_budget", "workers=1", *(f"study.{w}" for w in (*lists, "hours=5", "seeds=1", "missions=false"))
    )
    exact = {(row["fault"], row["retrieval"]): row["400_km"] for row in summary["forces"]}
    noisy, hours = ({row["retrieval"]: row["400_km"] for row in summary[name]} for name in ("noise", "hours"))
    for method in "smoother", "edr", "auto":
        assert exact["none", method] < 0.005
        assert exact["roll 10°", method] < 0.01
        assert exact["pitch 10°", method] == pytest.approx(0.1, abs=0.03)
        assert exact["degree 20", method] > 5 * exact["none", method]

    # Each end point's energy errs by v·σv and g·σr, against the work of drag in a revolution.
    expected = np.sqrt(2) * np.hypot(7700 * 1e-4, 8.7 * 0.1) / (summary["drag"][0]["400_km"] * 2 * np.pi * 6.78e6)
    assert expected / 4 < noisy["edr"] < 2 * expected
    assert max(noisy["smoother"], noisy["auto"]) < expected / 3
    assert hours["smoother"] < 0.5


@pytest.mark.parametrize("setting", [{"heights_km": [100]}, {"noise_cm": []}, {"degrees": [120]}, {"hours": 1}])
def test_an_impossible_budget_is_refused(setting):
    with pytest.raises(InputError, match=f"study.{next(iter(setting))}="):
        ErrorBudget(**setting)
