"""The units, volume, temperature and time step in the titles and comments above a table."""

import re
from collections.abc import Iterable, Iterator

from mpi_shear.formats.series.table import Remarks, Statement
from mpi_shear.formats.series.unit_names import known_unit
from mpi_shear.model.units import CUBIC_METRES, PASCALS, SECONDS

_LONGEST_REMARK = 1000
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# A word, with the number before it if there is one. "Pa s" and "Pa.s" are viscosities.
_WORD = re.compile(
    r"(?P<number>(?<![\w.])\d[\d.^eE+*-]*\s*)?(?<![^\W\d_])"
    r"(?P<word>[^\W\d_]+(?:/[^\W\d_]+)*(?:(?:\^|\*\*)?[23])?)(?![^\W_]|[ .*·]s\b|\.\w)"
)
_ABOUT_PRESSURE = re.compile(r"press|stress|unit|values|\b(?:p|[ps]_?[xyz]{2}|sigma|tau)", re.I)
_ABOUT_TIME = re.compile(r"\b(?:times?|t)\b(?!\W*step)|unit", re.IGNORECASE)
# These are also words of other meanings, and count only where a unit is expected.
_EVERYDAY_WORDS = ("bar", "atm", "Pa", "s", "ms", "us", "second")
_BEFORE_A_UNIT = re.compile(r"(?:\bin|[:=(\[{,]|time|units?)\s*$", re.IGNORECASE)
_VALUE_NEXT = re.compile(r"[)\]]?\s*[:=]\s*-?[\d.][\d.eE+-]*\s*(?:$|[,;(]|\w+ ?[:=])")
# Elsewhere kB is Boltzmann's constant.
_SPELLED_OUT = re.compile(r"(?i:stress|pressure)\w* in (kB\b(?! ?\*?T)|atomic units|a\.u\.)")
_FOREIGN_PRESSURE = re.compile(
    r"psi|ksi|torr|[ht]pa|mbar|\w+(?:/mol)?/(?:a|å|ang\w*|nm|bohr|cm|m)(?:\^|\*\*)?[23²³]", re.I
)
_MULTIPLE = re.compile(r"(?:\bin|units? of|units?\s*[:=])\s*$", re.IGNORECASE)
_SYSTEM = re.compile(
    r"\bunits?(?:[ _]style)?\s*[:=]?\s*(lj|real|metal|si)\b|\b(lj|real|metal|si) units\b", re.I
)
_ASSIGNED = rf"\s*(?:[(\[](?P<before>[^()\[\]]*)[)\]])?\s*[=:,;\s]\s*(?P<value>{_NUMBER})(?![\d.])"
_VALUE = rf"{_ASSIGNED}(?!,\d)[ ]?(?P<after>[^\s,;()\[\]]*(?: =)?)"
_VOLUME = re.compile(rf"(?:\b(?i:volume|vol)|\bV(?=\s*=)){_VALUE}")
_TEMPERATURE = re.compile(rf"(?:\b(?i:temperature|temp)|\bT(?=\s*=)|\bat(?= [\d.]+ ?K\b)){_VALUE}")
_DT = re.compile(rf"\bdt(?=\s*[=:(\[]){_VALUE}")
_TIMESTEP = re.compile(rf"\b(?i:time[ _]?step(?=\s*[=(\[]|\W+\d*\.|\W+\d+ ?[fp]s)){_VALUE}")


def read_remarks(lines: Iterable[str]) -> Remarks:
    lines = _short(lines)
    systems = {"".join(names).lower() for line in lines for names in _SYSTEM.findall(line)}
    return Remarks(
        system=systems.pop() if len(systems) == 1 else None,
        pressure_units=tuple(dict.fromkeys(u for line in lines for u in _pressure_units(line))),
        time_units=tuple(dict.fromkeys(unit for line in lines for unit in _time_units(line))),
        timestep=next(iter(_stated(lines, _TIMESTEP, SECONDS)), None),
        dt=next(iter(_stated(lines, _DT, SECONDS)), None),
    )


def stated_volume(lines: Iterable[str]) -> tuple[Statement, ...]:
    return _stated(_short(lines), _VOLUME, CUBIC_METRES)


def stated_temperature(lines: Iterable[str]) -> tuple[Statement, ...]:
    return _stated(_short(lines), _TEMPERATURE, ("K",))


def _short(lines: Iterable[str]) -> list[str]:
    return [line[:_LONGEST_REMARK] for line in lines]


def _pressure_units(line: str) -> Iterator[str]:
    """A unit beside a number is part of a value, as in "at 1 atm", unless "in" makes it a scale."""
    about_pressure = bool(_ABOUT_PRESSURE.search(line))
    if not about_pressure and re.search("modul|viscos", line, re.IGNORECASE):
        return
    if match := _SPELLED_OUT.search(line):
        yield known_unit(match[1]) or match[1]
    for match in _WORD.finditer(line):
        word = match["word"]
        if not _FOREIGN_PRESSURE.fullmatch(word) and not known_unit(word):
            word = word.rpartition("/")[2]  # pxy/GPa
        unit = known_unit(word) or word
        if unit in PASCALS:
            counts = word != "kB" and (about_pressure or unit not in _EVERYDAY_WORDS)
        else:
            counts = about_pressure and bool(_FOREIGN_PRESSURE.fullmatch(word))
        before = line[: match.start()]
        if not counts or before.lower().endswith("error ") or _VALUE_NEXT.match(line, match.end()):
            continue
        if not match["number"]:
            yield unit
        elif _MULTIPLE.search(before):
            yield match[0]


def _time_units(line: str) -> Iterator[str]:
    for clause in [line] if "unit" in line.lower() else re.split("[,;]", line):
        if not _ABOUT_TIME.search(clause) or re.search("wall|cpu", clause, re.IGNORECASE):
            continue
        for match in _WORD.finditer(clause):
            word = match["word"].removeprefix("time/").removeprefix("t/")
            unit = known_unit(word)
            if unit not in SECONDS or match["number"] or _VALUE_NEXT.match(clause, match.end()):
                continue
            before = re.split("[,;]", clause[: match.start()])[-1]
            if re.search("time.?step|\\bdt", before, re.IGNORECASE):
                continue
            if word not in _EVERYDAY_WORDS or _BEFORE_A_UNIT.search(clause[: match.start()]):
                yield unit


def _stated(
    lines: list[str], pattern: re.Pattern[str], units: Iterable[str]
) -> tuple[Statement, ...]:
    """The value, if the lines give just one, and in a unit that we know or in none."""
    found = {
        (float(match["value"]), match["before"] or match["after"].rstrip("."))
        for line in lines
        for match in pattern.finditer(line)
    }
    if len(found) != 1:
        return ()
    value, label = found.pop()
    goes_on = "=" in label or label in ("and", "at", "for", "in", "with")
    unit = "" if goes_on else known_unit(label) or label
    return (Statement(value, "the header", unit),) if value and unit in (*units, "") else ()
