"""i-PI's property files: a line for each property says which columns it fills, and in what unit."""

import re
from dataclasses import replace
from pathlib import Path

from mpi_shear.formats.series.delimited import open_delimited
from mpi_shear.formats.series.headings import COMPONENTS, Heading, Quantity, parse_heading
from mpi_shear.formats.series.table import Remarks, Table
from mpi_shear.formats.series.unit_names import known_unit

_PROPERTY = re.compile(
    r"\s*#\s*col(?:umn|s\.)\s+(?P<first>\d{1,5})(?:\s*-\s*(?P<last>\d{1,5}))?\s+-->\s+"
    r"(?P<name>[^\s{:]+)(?:\{(?P<unit>[^}]*)\})?(?P<description>.*)"
)
# Its "stress" has the sign of a pressure. kstress and virial are parts of it.
_WHOLE_TENSOR = re.compile(r"(?:stress|pressure)(?:_tensor)?(?:_\w+)?")
_ATOMIC_UNITS = {
    Quantity.TIME: "hbar/Ha",
    Quantity.VOLUME: "bohr^3",
    Quantity.TEMPERATURE: "Ha",
}


def is_ipi(head: list[str]) -> bool:
    return any(map(_PROPERTY.match, head))


def open_ipi(path: Path, head: list[str]) -> Table:
    # Blanked, so that none of these lines is taken for a row of names.
    table = open_delimited(path, ["#" if _PROPERTY.match(line) else line for line in head])
    headings: dict[int, Heading] = {}
    for match in filter(None, map(_PROPERTY.match, head)):
        first = int(match["first"])
        size = int(match["last"] or first) - first + 1
        headings |= dict(enumerate(_headings(match, size), first))
    width = len(table.headings)
    if sorted(headings) != list(range(1, width + 1)):
        raise table.error(
            f"its header describes {len(headings)} columns, but its rows have {width}. "
            "Give the file as i-PI wrote it."
        )
    return replace(table, headings=tuple(headings[i] for i in sorted(headings)), remarks=Remarks())


def _headings(match: re.Match[str], size: int) -> list[Heading]:
    """A property with no unit in braces is in atomic units."""
    name, label = match["name"], match["unit"] or ""
    unit = "" if label == "atomic_unit" else known_unit(label) or label
    if size == 1:
        heading = replace(parse_heading(re.sub("_(?:md|cv)$", "", name)), text=name, name=name)
        return [replace(heading, unit=unit or _ATOMIC_UNITS.get(heading.quantity, ""))]
    if size != len(COMPONENTS) or not re.search("stress|pressure|virial", name):
        names = [f"{name}[{i}]" for i in range(1, size + 1)]
        return [Heading(each, each, unit, Quantity.OTHER) for each in names]
    stated = re.findall(r"\b[xyz]{2}\b", match["description"])
    headings = []
    for plane in stated if len(stated) == size else COMPONENTS:
        heading = parse_heading(f"p{plane}")
        if not _WHOLE_TENSOR.fullmatch(name):
            heading = replace(heading, caveat=heading.caveat or "is only a part of the stress")
        text = f"{name}_{plane}"
        headings.append(replace(heading, text=text, name=text, unit=unit or "Ha/bohr^3"))
    return headings
