"""Ocean tides as Stokes coefficients, in the layout of the IERS file fes2004_Cnm-Snm.dat."""

import re
from pathlib import Path

import numpy as np

from ...models.earth.ocean import OceanTides
from ...models.errors import InputError, check_range, warn
from ...models.orekit import orekit_data
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted, read_text

BUNDLED = "fes2004"
USUAL_DEGREE, MAX_DEGREE = 30, 100

_MAX_WAVES = 500
_LARGEST = 1e-8  # the largest real coefficient, of M2, is 5e-10
_DOODSON = re.compile(r"\s*\d{2,3}\.\d{3}\s")
_ROW = re.compile(r"\s*(\d{2,3}\.\d{3})\s+\S+\s+(\d{1,4})\s+(\d{1,4})\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)\s*")
_UNIT = re.compile(r"unit\s*=\s*(?:10\s*(?:\^|\*\*)|1e)\s*\(?(-\d\d?)", re.IGNORECASE)


def read_ocean_tides(path: str | Path = BUNDLED, degree: int = USUAL_DEGREE) -> OceanTides:
    """Degrees 2 to `degree`. The name `fes2004` stands for the copy that the extra `orekit` installs."""
    check_range("forces.ocean_degree", degree, 2, MAX_DEGREE)
    if path == BUNDLED:
        path = orekit_data() / "fes2004_Cnm-Snm.dat"
    text = read_text(path)
    waves: dict[str, int] = {}
    terms: dict[tuple[int, int, int], int] = {}
    cells: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (row := _ROW.fullmatch(line)):
            if _DOODSON.match(line) or (waves and line.strip() and not line.lstrip().startswith(("#", "```"))):
                raise fault(
                    path,
                    number,
                    f"{quoted(line.strip())} is not a Doodson number, a name, a degree, an order and C+, S+, C−, S−. "
                    "Download the file again.",
                )
            continue
        term = waves.setdefault(row[1].zfill(7), len(waves)), int(row[2]), int(row[3])
        if len(waves) > _MAX_WAVES:
            raise fault(path, number, f"the file has more than the limit of {_MAX_WAVES} waves. Keep the largest.")
        if term[2] > term[1] or term in terms:
            raise fault(path, number, "the order exceeds the degree, or the term comes twice. Correct or delete it.")
        if 2 <= term[1] <= degree:
            terms[term] = number
            cells += row.groups()[3:]
    if not terms:
        raise InputError(
            f"{path}: this is not a table of tidal waves from degree 2 on. Give a file in the layout "
            f"of the IERS's fes2004_Cnm-Snm.dat, or forces.ocean_tides={BUNDLED}."
        )
    rows = Rows(path, list(terms.values()))
    values = parse_numbers(cells, rows, 4) * _unit(text, path)
    if (large := (np.abs(values) > _LARGEST).any(axis=1)).any():
        raise rows.fault(large.argmax(), "the coefficient is larger than any tide's. Check the unit in the header.")
    wave, n, m = np.transpose(list(terms))
    both = np.zeros((2, len(waves), n.max() + 1, n.max() + 1), dtype=complex)
    both[:, wave, n, m] = (values[:, ::2] + np.array([-1j, 1j]) * values[:, 1::2]).T
    digits = np.array([[int(digit) for digit in number.replace(".", "")] for number in waves])
    return OceanTides(Path(path).name, (digits - [0, 5, 5, 5, 5, 5]).astype(int), *both)


def _unit(text: str, path: str | Path) -> float:
    if stated := _UNIT.search(text[:10_000]):
        return 10.0 ** int(stated[1])
    warn(f"{path}: the header states no unit, so the coefficients are read in 1e-11. Add a line 'unit = 10^-11'.")
    return 1e-11
