"""The ways in which files spell a unit."""

import re
import unicodedata

from mpi_shear.model.units import CUBIC_METRES, PASCALS, SECONDS

_PREFIXES = {
    "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k", "mega": "M",
    "giga": "G", "": "",
}  # fmt: skip
_IN_WORDS = {
    prefix + word + plural: symbol + unit
    for prefix, symbol in _PREFIXES.items()
    for word, unit in {"second": "s", "sec": "s", "pascal": "Pa", "bar": "bar"}.items()
    for plural in ("", "s")
    if symbol + unit in SECONDS | PASCALS
}
_SPELLINGS = {
    **{unit.lower().replace("^", ""): unit for unit in (*SECONDS, *PASCALS, *CUBIC_METRES)},
    **_IN_WORDS,
    "mpa": "MPa",
    "\N{GREEK SMALL LETTER MU}s": "us",
    "atmosphere": "atm",
    "atmospheres": "atm",
    "n/m2": "Pa",
    "hartree/bohr3": "Ha/bohr^3",
    "nanometer3": "nm^3",
    "%": "%",
}
_ANGSTROM = re.compile(r"(?:[aå]ngstr[oö]m|ang|å)(?=3)")
# Only their letter case tells these from a megapascal and from other things.
_EXACT = {"mPa": "mPa", "kB": "kbar"}


def known_unit(text: str) -> str | None:
    """The standard spelling of a unit that we can convert."""
    key = re.sub(r"\^|\*\*| ", "", unicodedata.normalize("NFKC", text).lower())
    return _EXACT.get(text) or _SPELLINGS.get(_ANGSTROM.sub("a", key))
