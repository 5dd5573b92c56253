import numpy as np
import pandas as pd

from rhocast.assim.scores import retrieval_scores
from rhocast.models.orbit import ForceModel
from rhocast.observations.formats import read_ocean_tides, read_orbits
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.retrieval.prepare.sampling import select


def measured_kg_m3(folder, utc):
    """TU Delft's mean over the revolution round each instant. Beside a huge fill value there is none."""
    tables = [pd.read_csv(path, index_col=0, parse_dates=True) for path in sorted(folder.iterdir())]
    means = pd.concat(tables).iloc[:, 0].groupby(level=0).first()
    times = means.index.to_numpy("datetime64[ns]")
    return np.interp(utc.astype(float), times.astype(float), means.where(means < 1e-9), np.nan, np.nan)


def test_ocean_tides_take_a_third_from_the_scatter_of_edr_at_solar_minimum(data):
    (orbit,) = read_orbits(data / "swarm-2018-10/orbits")
    orbit, scatter = select(orbit, np.s_[::3]), []
    for tides in None, read_ocean_tides():
        arcs = retrieve([orbit], retrieval=Retrieval("edr"), forces=ForceModel(ocean_tides=tides))
        measured = measured_kg_m3(data / "swarm-2018-10/measured", arcs.middle_utc)
        scatter.append(retrieval_scores(arcs, measured)["L47"].scatter)
    print(f"edr in 2018: scatter {scatter[0]:.1%} without ocean tides, and {scatter[1]:.1%} with them")
    assert scatter[1] < 2 / 3 * scatter[0]
