"""The report is written for shear. This turns its names and words into those of a volume change."""

import re
from dataclasses import replace

from mpi_shear.estimators.bulk import bulk_name
from mpi_shear.result import Point

VOLUME_KEY = "The strain γ is dV/V, and the stress τ is minus the pressure."  # noqa: RUF001
_SYMBOL = re.compile(r"(?<![A-Za-z])G(?![A-Za-z])")
# Mathtext. A dollar in a user's text has a backslash before it.
_FORMULA = re.compile(r"(?<!\\)\$.*?(?<!\\)\$")
_TITLE_WORDS = {"shear": "bulk", "stress": "pressure", "strain": "volume"}
_AXES = {
    r"strain $\gamma$": r"volume strain $\gamma = \delta V/V$",
    r"$\gamma - \langle\gamma\rangle$": r"$\gamma - \langle\gamma\rangle$, in $\delta V/V$",
    r"$\tau - \langle\tau\rangle$": r"$\langle P\rangle - P$",
    r"stress $\tau$": r"stress $\tau = -P$",
    "viscosity": "bulk viscosity",
    "shear modulus": "bulk modulus",
}


def is_volume(point: Point) -> bool:
    return bool(point.attributes.get("deformation") == "volume")


def own_name(point: Point, name: str) -> str:
    """What the point calls the dataset that is `name` under shear."""
    return bulk_name(name) if is_volume(point) else name


def shear_name(name: str) -> str:
    return "G" + name[1:] if name.startswith("K") else name


def in_shear_names(point: Point) -> Point:
    return replace(point, datasets={shear_name(name): values for name, values in point.items()})


def bulk_prose(text: str) -> str:
    """For the report's own sentences, never for a user's."""
    return _SYMBOL.sub("K", text)


def bulk_title(text: str) -> str:
    for word, instead in _TITLE_WORDS.items():
        text = text.replace(word, instead).replace(word.title(), instead.title())
    return bulk_prose(text)


def bulk_legend(text: str) -> str:
    """Changes only formulas, and so leaves the names of files alone."""
    return _FORMULA.sub(lambda formula: bulk_prose(formula[0]), text)


def bulk_axis(text: str) -> str:
    for shear, volume in _AXES.items():
        text = text.replace(shear, volume)
    return bulk_legend(text).replace(r"\tau(\gamma)", r"-P(\gamma)")
