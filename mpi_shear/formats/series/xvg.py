"""GROMACS .xvg files: a text table whose names and units are in Grace commands."""

import re
from dataclasses import replace
from pathlib import Path

from mpi_shear.formats.series.delimited import open_delimited
from mpi_shear.formats.series.headings import Heading, Quantity, parse_heading
from mpi_shear.formats.series.table import Remarks, Table
from mpi_shear.formats.series.unit_names import known_unit
from mpi_shear.model.units import PASCALS

_AXIS = re.compile(r'@\s*([xy])axis\s+label\s+"(.*)"', re.IGNORECASE)
_LEGEND = re.compile(r'@\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"', re.IGNORECASE)
_GRACE_MICRO = re.compile(r"\\xm\\f\{\}|\\8m\\4")
_NO_PRESSURES = (Quantity.STRAIN, Quantity.TEMPERATURE, Quantity.VOLUME)


def is_xvg(path: Path, head: list[str]) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".xvg") or any(map(_AXIS.match, head))


def open_xvg(path: Path, head: list[str]) -> Table:
    table = open_delimited(path, head)
    axes: dict[str, str] = {}
    legends: dict[int, str] = {}
    for line in head:
        if match := _AXIS.match(line):
            axes.setdefault(match[1].lower(), _GRACE_MICRO.sub("u", match[2]))
        elif match := _LEGEND.match(line):
            legends.setdefault(int(match[1] or match[2]) + 1, match[3])
    width = len(table.headings)
    if legends and max(legends) != width - 1:
        raise table.error(
            f"its legends name {max(legends)} columns after the time, but its rows have "
            f"{width - 1}. Write it again with gmx energy."
        )
    clock = parse_heading(axes.get("x") or "Time")
    if clock.quantity not in (Quantity.TIME, Quantity.STEP):
        raise table.error(f"its x axis is {clock.text!r}, not time. Give the output of gmx energy.")
    others = [_heading(legends.get(i, ""), axes.get("y", "")) for i in range(1, width)]
    # Its comments hold a command line, paths and a motto, and say nothing of the series.
    return replace(
        table,
        headings=(clock, *others),
        units="gromacs",
        volumes=(),
        temperatures=(),
        remarks=Remarks(),
    )


def _heading(legend: str, y_label: str) -> Heading:
    """The y label lists the units of all columns, each once: "(kJ/mol), (bar)"."""
    heading = parse_heading(legend)
    units = [known_unit(unit) or unit for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", y_label)]
    if heading.unit or not units or heading.quantity in _NO_PRESSURES:
        return heading
    if legend.lower().startswith("vir-"):
        return replace(heading, unit="kJ/mol")
    return replace(heading, unit=next((unit for unit in units if unit in PASCALS), units[0]))
