"""Which epochs of a satellite's predictions stand, when other files cover the same times."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....models.arrays import Mask
from ....models.earth.time import iso, tai_to_utc
from ....models.errors import warn
from ....models.orbit.ephemeris import Ephemeris

_Piece = tuple[Path, Ephemeris]


def newest(pieces: Sequence[_Piece]) -> list[_Piece]:
    """A prediction is best at its start, so it gives way as soon as a newer one begins, and to any measured orbit."""
    measured = [piece for _, piece in pieces if not piece.predicted]
    predictions = [index for index, (_, piece) in enumerate(pieces) if piece.predicted]
    if not predictions:
        return list(pieces)
    issued = np.array([_issued_tai(pieces[index][1]) for index in predictions])
    starts = np.array([pieces[index][1].tai[0] for index in predictions])
    kept = dict(enumerate(pieces))
    for index, issued_tai in zip(predictions, issued, strict=True):
        path, piece = pieces[index]
        stands = piece.tai < starts[issued > issued_tai].min(initial=piece.tai[-1] + 1)
        predicted = piece.is_predicted(piece.tai)
        for other in measured:
            stands &= ~predicted | (piece.tai < other.tai[0]) | (piece.tai > other.tai[-1])
        if stands.any():
            kept[index] = path, _epochs(piece, stands)
        else:
            del kept[index]
            span = " to ".join(map(iso, tai_to_utc(piece.tai[[0, -1]])))
            warn(f"{path}: {piece.satellite} from {span} is not used, as a newer or a measured orbit takes its place.")
    return list(kept.values())


def _issued_tai(prediction: Ephemeris) -> np.datetime64:
    return prediction.origins_at(prediction.tai[:1])["predicted_after_tai"][0]


def _epochs(piece: Ephemeris, rows: Mask) -> Ephemeris:
    velocity_m_s = None if piece.velocity_m_s is None else piece.velocity_m_s[rows]
    return replace(piece, tai=piece.tai[rows], position_m=piece.position_m[rows], velocity_m_s=velocity_m_s)
