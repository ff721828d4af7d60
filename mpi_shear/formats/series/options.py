"""What the user can say about a series."""

import math
from dataclasses import dataclass

from mpi_shear.errors import InputError
from mpi_shear.formats.series.unit_names import known_unit
from mpi_shear.model.units import PASCALS, SYSTEMS


@dataclass(frozen=True)
class SeriesOptions:
    """The input flags of `analyze`. A column is given by name or by its number, from 1.

    The time, strain and Born columns can be "none", to ignore one that the file has.
    """

    timestep: float | None = None  # the MD time step; the row spacing if nothing counts steps
    columns: tuple[str, ...] = ()  # shear stresses to pool
    units: str | None = None
    pressure_unit: str | None = None  # of the stress columns, if not that of `units`
    time_column: str | None = None
    strain_column: str | None = None
    born_columns: tuple[str, ...] = ()  # one for all stress columns, or one for each
    sign: str | None = None  # "stress" or "pressure"
    thermo_blocks: str | None = None  # "3" or "2-4"
    skip_time: float = 0.0  # left out at the start

    def __post_init__(self) -> None:
        if self.timestep is not None:
            require_positive("--timestep", self.timestep)
        if not 0 <= self.skip_time < math.inf:
            raise InputError(f"--skip-time is {self.skip_time:g}. Give a time of 0 or more.")
        if self.sign is not None and self.sign.lower() not in ("stress", "pressure"):
            raise InputError(f"--sign {self.sign} is not known. Choose stress or pressure.")
        if self.units is not None and self.units.lower() not in SYSTEMS:
            raise InputError(
                f"--units {self.units} is not known. Choose from {', '.join(SYSTEMS)}."
            )
        if self.pressure_unit is not None and known_unit(self.pressure_unit) not in PASCALS:
            raise InputError(
                f"--pressure-unit {self.pressure_unit} is not known. "
                f"Choose from {', '.join(PASCALS)}."
            )


def require_positive(flag: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{flag} is {value:g}. Give a positive, finite number.")
