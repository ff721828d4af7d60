"""GPUMD's thermo.out. It names no units, which are fixed, and its "stresses" are pressures."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_shear.formats.series.delimited import open_delimited
from mpi_shear.formats.series.headings import SHEAR, Heading, Quantity, parse_heading
from mpi_shear.formats.series.lines import lines_starting
from mpi_shear.formats.series.table import Remarks, Statement, Table
from mpi_shear.formats.series.unit_names import known_unit
from mpi_shear.formats.text import leading_numbers
from mpi_shear.model.units import SECONDS

_SIGNATURE = re.compile(r"\s*#\s*(?:dump_thermo\s+(\d{1,9})\b|columns\s+T\s+KE\s+PE\b)")
_INTERVAL = re.compile(r"\s*#\s*dt_output\s+(\d+\.?\d*(?:[eE][+-]?\d{1,3})?)\s+(\w+)")
_BOLTZMANN_EV = 8.617343e-5
_LEADING = "T KE PE sxx syy szz syz sxz sxy"
_VECTORS = "ax ay az bx by bz cx cy cz"
# Older versions write no header, and only the edges of a box that is not tilted.
_BY_WIDTH = {18: f"{_LEADING} {_VECTORS}".split(), 12: f"{_LEADING} Lx Ly Lz".split()}


def is_gpumd(path: Path, head: list[str]) -> bool:
    if any(map(_SIGNATURE.match, head)):
        return True
    rows = [leading_numbers(line.split()) for line in head[:2]]
    if "thermo" not in path.name or len(rows) < 2 or any(len(r) not in _BY_WIDTH for r in rows):
        return False
    # The first two columns are the temperature and the kinetic energy, in proportion.
    atoms = [kinetic / (1.5 * _BOLTZMANN_EV * kelvins) for kelvins, kinetic, *_ in rows if kelvins]
    return len(atoms) == 2 and atoms[0] > 1 and math.isclose(*atoms, rel_tol=1e-5)


def open_gpumd(path: Path, head: list[str]) -> Table:
    table = open_delimited(path, head)
    names = [heading.name for heading in table.headings]
    if "sxy" not in names:
        if len(names) not in _BY_WIDTH:
            raise table.error(
                f"has {len(names)} columns and no sxy, unlike GPUMD's thermo.out with its 12 or 18."
            )
        names = _BY_WIDTH[len(names)]
        table.notes.append(f"Took the columns for those of GPUMD: {' '.join(names)}, in GPa.")
    steps = [int(match[1]) for match in map(_SIGNATURE.match, head) if match and match[1]]
    table = replace(
        table,
        headings=tuple(map(_heading, names)),
        row_seconds=_row_seconds(table),
        row_steps=steps[0] if steps else None,
        remarks=Remarks(system="metal"),
    )
    return replace(table, volumes=_box_volume(table, names))


def _heading(name: str) -> Heading:
    heading = parse_heading("T[K]" if name == "T" else name)
    if heading.quantity in SHEAR:
        heading = replace(heading, quantity=Quantity.PRESSURE)
    if re.fullmatch("s[xyz]{2}", name):
        return replace(heading, unit="GPa")
    return heading


def _row_seconds(table: Table) -> float | None:
    """GPUMD appends each run under a header of its own, and no clock tells them apart."""
    intervals = {
        number: float(match[1]) * SECONDS[unit]
        for number, line in lines_starting(table.path, "#")
        if (match := _INTERVAL.match(line)) and (unit := known_unit(match[2])) in SECONDS
    }
    if not intervals:
        return None
    first, *later = intervals
    for number in later:
        if intervals[number] != intervals[first]:
            raise table.error("a run with another dt_output begins. Split the file here.", number)
    if later:
        table.warnings.append(
            f"Joined {len(intervals)} runs, of which the last begins at line {later[-1]}. If the "
            "first are an equilibration, leave them out with --skip-time."
        )
    return intervals[first]


def _box_volume(table: Table, names: list[str]) -> tuple[Statement, ...]:
    """The mean over all rows."""
    box = _VECTORS.split() if "ax" in names else ["Lx", "Ly", "Lz"]
    if not set(box) <= set(names):
        return ()
    total, count = 0.0, 0
    for rows in table.read([names.index(name) for name in box]):
        cells = rows[np.isfinite(rows).all(axis=1), 1:]
        volumes = np.linalg.det(cells.reshape(-1, 3, 3)) if len(box) == 9 else cells.prod(axis=1)
        total, count = total + float(np.abs(volumes).sum()), count + len(cells)
    return (Statement(total / count, "the box", "A^3"),) if total else ()
