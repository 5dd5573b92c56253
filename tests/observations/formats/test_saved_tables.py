"""Every reader of tables gives the clean file's result, however the file was saved."""

import gzip
import re
from dataclasses import fields, is_dataclass
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from rhocast.models.errors import InputError
from rhocast.observations import formats

KINDS = "orbits satellites points observations scenario densities attitude panels states indices omm".split()  # noqa: SIM905
OTHER_UNITS = {r"\b([xyz])_m$": (r"\1_km", 1e-3), r"\b(v[xyz])_m_s": (r"\1_km_s", 1e-3), "alt_km": ("alt_m", 1e3)}


def times(layout, hours=0):
    zone = timezone(timedelta(hours=hours))
    return lambda text: re.sub(
        r"[-\d]+T[:\d]+Z", lambda t: f"{datetime.fromisoformat(t[0]).astimezone(zone):{layout}}", text
    )


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + text[text.index("\n") :]


def decimal_commas(text):
    return re.sub(r"(?<!F10)\.", ",", text.replace(",", ";"))


def rearranged(text):
    header, *rows = (",".join(line.split(",")[::-1]) for line in text.splitlines())
    return "\n".join([header, *rows[::-1]])


def other_units(text):
    columns = [list(column) for column in zip(*(line.split(",") for line in text.splitlines()), strict=True)]
    for column in columns:
        for pattern, (name, factor) in OTHER_UNITS.items():
            if re.match(pattern, column[0]):
                column[:] = [re.sub(pattern, name, column[0]), *(repr(float(cell) * factor) for cell in column[1:])]
    return "\n".join(map(",".join, zip(*columns, strict=True)))


STYLES = {
    "Excel's UTF-8": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "German Excel": lambda text: decimal_commas(times("%d.%m.%Y %H:%M:%S")(text).replace(".10.", "/10/")).encode(
        "cp1252"
    ),
    "dotted dates": times("%d.%m.%Y %H:%M:%S"),
    "American dates": times("%m/%d/%Y %I:%M:%S %p"),
    "day of the year": times("%Y-%jT%H:%M:%S"),
    "month by name": times("%d %b %Y %H:%M:%S UTC"),
    "India": times("%Y-%m-%d %H:%M:%S%z", 5.5),
    "California": times("%Y-%m-%dT%H:%M:%S-07:00", -7),
    "capitals": in_header(str.upper),
    "words": in_header(lambda header: header.replace("_", " ").title()),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "aligned": lambda text: re.sub(r"(?<=,)(?=,|\n)", "NaN", text).replace(",", "    "),
    "title and blank rows": lambda text: "Export of 15 October,,\n\n" + text.replace("\n", "\n,,\n\n"),
    "rows and columns reversed": rearranged,
    "other units": other_units,
    "gzip": lambda text: gzip.compress(text.encode()),
}


def plain(value):
    """Nested lists of text, with numbers to twelve digits."""
    if is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in fields(value) if field.name != "source"]
    if isinstance(value, pd.DataFrame):
        return sorted(map(str, value.iloc[0]))
    if isinstance(value, dict):
        return plain(sorted(value.items()))
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(each) for each in value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


@pytest.mark.filterwarnings("ignore:.*Windows-1252:rhocast.models.errors.InputWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_style_gives_the_clean_files_result(write, tables, kind):
    read, text = tables[kind]
    expected = plain(read(path := write(text)))
    for name, style in STYLES.items():
        assert plain(read(write(style(text), beside=path))) == expected, name


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("satellites", "panels")])
def test_an_ambiguous_date_is_named(write, tables, kind):
    read, text = tables[kind]
    with pytest.raises(InputError, match=r"line 2: the date '10/03/2024.*' is ambiguous"):
        read(write(times("%m/0%d/%Y %H:%M")(text).replace("/01", "/0")))


WRITERS = {
    "orbits": lambda orbits, path: formats.write_orbit_csv(orbits[0], path),
    "satellites": formats.write_satellites,
    "observations": formats.write_observations,
    "densities": formats.write_densities,
}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("name", ["=HYPERLINK(1)", "+1 sat", "-x", "@SUM", "# 1", "a;=1", "../x", "007", "NA"])
def test_a_name_stays_text_and_survives_writing_and_reading(write, tables, kind, name):
    read, text = tables[kind]
    first = read(path := write(text.replace("Ørsted", f"'{name}" if name[0] == "#" else name)))
    WRITERS[kind](first, path)
    assert not re.search(r"(?m)(^|[,;])([=@#]|\+1 |-x)", path.read_text("utf-8"))
    assert plain(read(path)) == plain(first)
    assert repr(name) in str(plain(first))


@pytest.mark.parametrize("kind", WRITERS)
def test_a_later_format_version_is_refused(write, tables, kind):
    read, text = tables[kind]
    WRITERS[kind](read(path := write(text)), path)
    with pytest.raises(InputError, match="line 2: a newer rhocast wrote this"):
        read(write(re.sub(r"(?m),\d$", ",99", path.read_text("utf-8"))))
