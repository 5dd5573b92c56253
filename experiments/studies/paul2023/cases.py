"""The inputs and the results that Paul et al. (2023) print."""

import numpy as np

from ....models.arrays import Array
from ....models.conjunction.trials import UncertainOrbit
from ....models.orbit import Spacecraft


def _state(position_km: list[float], velocity_km_s: list[float]) -> Array:
    return 1000 * np.array(position_km + velocity_km_s)


# Tables 4, 5 and 8
SAT_X = UncertainOrbit(
    _state(
        [3983.525467946707, -3174.742802645622, 4618.142025687412],
        [4.045879885471127, 6.388364271355713, 0.901780056946159],
    ),
    np.diag(np.repeat([5.0, 0.0005], 3) ** 2),
    Spacecraft(185.0, 5.0, 2.2, ballistic_sigma=0.0),
)
SAT_D = UncertainOrbit(
    _state(
        [3983.534443678169, -3174.783908594208, 4618.114998623155],
        [-4.820263295703204, 2.012311813015446, 5.541580159923150],
    ),
    np.diag(np.repeat([14.0, 0.05], 3) ** 2),
    Spacecraft(5.8, 0.08639379797371934, 2.2, ballistic_sigma=0.0),
)
RADIUS_M = float(sum(np.sqrt(each.spacecraft.area_m2 / np.pi) for each in (SAT_X, SAT_D)))
REFERENCE_UTC = np.datetime64("2002-09-07T01:00", "ns")
START_UTC = {
    "quiet": np.datetime64("2009-11-30T00:00", "ns"),
    "storm_day_2": np.datetime64("2002-09-05T01:00", "ns"),
    "storm_day_1": np.datetime64("2002-09-06T01:00", "ns"),
    "storm_day_0": REFERENCE_UTC,
}
THRESHOLDS_M = 50, 100, 500, 1000, 5000, 10_000, 20_000, 30_000, 50_000, 100_000

# Table 7, to the metre. Our copy garbles both values of x, and a stroke in them is read as 7.
INITIAL_POSITIONS_M = np.array([[-5_014_107.0, 602_830, -4_674_733], [-766_143.0, 1_623_618, -6_646_916]])

# Figure 6 and the text on it: the seconds to the closest approach, and its distance in metres.
APPROACHES = {
    ("quiet", "A1"): (184_170.0, 9915.52),
    ("quiet", "A2"): (184_170.0, 9921.99),
    ("storm_day_2", "A1"): (172_800.0, 50.0),
    ("storm_day_2", "A2"): (172_800.0, 1388.10),
    ("storm_day_1", "A1"): (172_800.0, 5889.54),
    ("storm_day_1", "A2"): (172_800.0, 4304.95),
    ("storm_day_0", "A1"): (169_960.0, 42_802.49),
    ("storm_day_0", "A2"): (169_960.0, 23_084.10),
}
# Tables 9 and 10: Foster's probability under U1 and U2.
FOSTER = {
    ("quiet", "A1"): (5.5286e-10, 5.5178e-10),
    ("quiet", "A2"): (5.6964e-10, 6.9790e-10),
    ("storm_day_2", "A1"): (7.5924e-7, 7.5379e-7),
    ("storm_day_2", "A2"): (6.8317e-7, 6.6014e-7),
    ("storm_day_1", "A1"): (7.3851e-12, 1.1696e-11),
    ("storm_day_1", "A2"): (1.2668e-20, 3.0374e-19),
    ("storm_day_0", "A1"): (0.0, 0.0),
    ("storm_day_0", "A2"): (0.0, 0.0),
}
# The two points of figure 7 that the text gives: brute force within 1 km under U1.
WITHIN_1_KM = {("quiet", "A1"): 0.001998, ("storm_day_2", "A2"): 0.004995}

# Tables 1 and 2: Satellite-1 with covariance A, and with B as it is and as its owner hopes.
SATELLITE_1 = {
    name: UncertainOrbit(
        _state(
            [-5009.26702514916, 628.9683714532, -4676.11817494502],
            [-1.35121618410399, -7.47478393849756, 0.443195271216529],
        ),
        np.diag(np.repeat([sigma_m, 1e-4 * sigma_m], 3) ** 2),
        Spacecraft(1.0, 0.04, 2.2, ballistic_sigma=0.0),
    )
    for name, sigma_m in {"a": 5.0, "nominal": 10.0, "optimistic": 1.0}.items()
}
