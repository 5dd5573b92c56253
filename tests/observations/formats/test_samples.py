"""Every sample file is read, or refused with the true reason. The tests of each format check the values."""

from functools import partial

import numpy as np
import pytest

from rhocast.models.errors import InputError
from rhocast.models.weather.jb2008 import jb2008_indices_in
from rhocast.observations import formats

READERS = {
    "sp3": formats.read_orbits,
    "oem": formats.read_orbits,
    "starlink": formats.read_orbits,
    "omm": formats.read_tles,
    "cdm": partial(formats.read_cdm, hard_body_radius_m=10),
    "gfc": partial(formats.read_gravity_field, epoch_utc=np.datetime64("2003-06-01")),
    "indices": formats.read_space_weather,
}
# Each reason can be seen in the file's text.
REFUSED = {
    "CDMExample3.txt": "the states are 55191 km apart",
    "OMMExample3.txt": "MEAN_ELEMENT_THEORY is 'SOME THEORY'",
    "OMMExample3_utc.txt": "MEAN_ELEMENT_THEORY is 'SOME THEORY'",
    "OMMExample5.txt": "MEAN_ELEMENT_THEORY is 'SGP4-XP'",
    **dict.fromkeys(["SOLFSMY.TXT", "DTCFILE.TXT"], "an index file of JB2008"),
}


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning")
def test_every_sample_is_read_or_refused_with_the_true_reason(data):
    paths = [path for folder in ("formats", "indices") for path in (data / folder).rglob("*") if path.is_file()]
    assert {path.parent.name for path in paths} == set(READERS)
    for path in paths:
        read, reason = READERS[path.parent.name], REFUSED.get(path.name)
        if path.parent.name == "oem":
            reason = next((f"'{word}" for word in ("MARS", "MRT") if word in path.read_text()), None)
        if reason:
            with pytest.raises(InputError, match=f"{path.name}.*{reason}"):
                read(path)
        else:
            assert read(path)
    assert jb2008_indices_in(data / "indices").covers(np.array(["2024-10-10"], "datetime64[ns]"))
