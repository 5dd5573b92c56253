import numpy as np

from rhocast.assim.scores import retrieval_scores
from rhocast.experiments.studies.real_data.retrieval_methods import _centred_means
from rhocast.models.orbit import ForceModel
from rhocast.observations.formats import read_ocean_tides, read_orbits
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.retrieval.prepare.sampling import select


def test_ocean_tides_take_a_third_from_the_scatter_of_edr_at_solar_minimum(data):
    (orbit,) = read_orbits(data / "swarm-2018-10/orbits")
    orbit, scatter = select(orbit, np.s_[::3]), []
    for tides in None, read_ocean_tides():
        arcs = retrieve([orbit], retrieval=Retrieval("edr"), forces=ForceModel(ocean_tides=tides))
        scatter.append(retrieval_scores(arcs, _centred_means(arcs, data / "swarm-2018-10/measured"))["L47"].scatter)
    print(f"edr in 2018: scatter {scatter[0]:.1%} without ocean tides, and {scatter[1]:.1%} with them")
    assert scatter[1] < 2 / 3 * scatter[0]
