"""From LAMMPS's compute born/matrix to the affine shear-elasticity.

    mu_A = B / V - P_virial + N kT / V

B is the element C44, C55 or C66 of the matrix, an energy. P_virial is the normal pressure, without
its kinetic part, across the planes that slide: yy for a shear in xy, and zz for xz and yz.
"""

import re

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.formats.series.headings import Quantity
from mpi_shear.formats.series.table import Table
from mpi_shear.model.units import Units

_RECIPE = (
    "is an energy, which must be divided by the volume and completed with the pressure terms: "
    "mu_A = C66 / V - (Pyy without its kinetic part) + N kT / V. Print that as a variable, or give "
    "a LAMMPS log that also has the columns temp, vol and pyy (pzz for xz and yz)."
)


def completing_pressures(table: Table, born: list[int], stress: list[int]) -> tuple[int, ...]:
    """The normal pressure for each raw Born element. Empty where the columns are mu_A already."""
    if not any(table.headings[i].quantity is Quantity.BORN_MATRIX for i in born):
        for column in born:
            _warn_of_doubts(table, column)
        return ()
    normal = tuple(_normal_pressure(table, column) for column in born)
    planes = {table.headings[i].plane for i in stress}
    for column in born:
        if all(planes) and (plane := table.headings[column].plane) not in planes:
            table.warnings.append(
                f"{table.label(column)} is for the plane {plane}, unlike {table.labels(stress)}."
            )
    return normal


def completion(
    table: Table,
    born: tuple[int, ...],
    normal: tuple[int, ...],
    units: Units,
    volume: float | None,
    temperature: float | None,
) -> tuple[Floats, Floats]:
    """The factors on the Born elements, and the ideal-gas terms to add, in the output units."""
    if not (volume and temperature and table.atoms):
        raise table.error(f"{table.label(born[0])} {_RECIPE}")
    table.notes.append(
        f"Divided {table.labels(dict.fromkeys(born))} by the volume, and completed it to mu_A "
        f"with {table.labels(dict.fromkeys(normal))} and N kT / V."
    )
    scales = np.array([table.headings[i].scale for i in born])
    # A whole pressure has a kinetic part, which must be given back.
    whole = np.array([table.headings[i].quantity is Quantity.NORMAL_PRESSURE for i in normal])
    ideal_gas = table.atoms / units.beta_volume(volume, temperature)
    return scales * units.joules / (volume * units.cubic_metres), ideal_gas * (1.0 + whole)


def _normal_pressure(table: Table, column: int) -> int:
    heading = table.headings[column]
    if heading.quantity is not Quantity.BORN_MATRIX or not heading.plane:
        raise table.error(
            f"{table.label(column)} is no shear element of compute born/matrix. Give --born-column "
            "its element 6 for xy, 5 for xz and 4 for yz."
        )
    for normal in table.holding(Quantity.NORMAL_VIRIAL, Quantity.NORMAL_PRESSURE):
        if table.headings[normal].plane == 2 * heading.plane[1]:
            return normal
    raise table.error(f"{table.label(column)} {_RECIPE}")


def _warn_of_doubts(table: Table, column: int) -> None:
    caveat = table.headings[column].caveat
    if not caveat and re.fullmatch(r"c_\w+\[\d+\]", table.label(column)):
        caveat = f"comes straight from a compute. An element of compute born/matrix {_RECIPE[:-1]}"
    if caveat:
        table.warnings.append(f"Took {table.label(column)} for the whole of mu_A, but it {caveat}.")
