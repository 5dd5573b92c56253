import pytest

from rhocast.assim import assimilate


@pytest.fixture(scope="session")
def analysis(arcs):
    return assimilate(arcs, withhold=["inclined"])
