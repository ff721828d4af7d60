"""The volume and the temperature: what a file states of them, held against the flags."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.formats.series.headings import Quantity
from mpi_shear.formats.series.options import require_positive
from mpi_shear.formats.series.table import Statement, Table
from mpi_shear.model.units import CUBIC_METRES, Units

# The shares by which two values may differ. Users round, and thermostats are a little off.
TOLERANCES = {"volume": 0.01, "temperature": 0.02}
_BLOCKS = 8


@dataclass(frozen=True)
class StateVariable:
    """The volume or the temperature of one file, by its statements, the best first."""

    table: Table
    name: str
    statements: tuple[Statement, ...]

    @property
    def stated(self) -> float | None:
        """None if the file gives no value, or values that differ."""
        if not self.statements or self._against(self.statements[0].value):
            return None
        return self.statements[0].value

    def settle(self, flag: float | None) -> float:
        """The flag if there is one, but never silently against the file."""
        table, name = self.table, self.name
        if flag is None:
            if self.stated is None:
                found = _quote(self.statements) or f"it does not state the {name} of the run"
                raise table.error(f"{found}. Give --{name}.")
            require_positive(f"--{name}", self.stated)
            table.notes.append(
                f"Took the {name}, {self.stated:.7g}, from {self.statements[0].source}."
            )
            return self.stated
        against = self._against(flag)
        if len(against) == len(self.statements) and any(each.certain for each in against):
            raise table.error(
                f"--{name} says {flag:g}, but {_quote(against)}. Leave out the flag, if this is "
                "the run that you mean."
            )
        if against:
            table.warnings.append(f"Used --{name} {flag:g}, but {_quote(against)}.")
        return flag

    def _against(self, value: float) -> list[Statement]:
        return [
            each
            for each in self.statements
            if abs(each.value - value) > TOLERANCES[self.name] * each.value + 4 * each.error
        ]


def column_mean(table: Table, column: int, values: Floats) -> tuple[Statement, ...]:
    values = values[np.abs(values) < 1e100]
    if len(values) < _BLOCKS or values.min() < 0 or not values.any():
        return ()
    heading = table.headings[column]
    source = f"the {table.label(column)} column"
    if np.ptp(values) == 0:
        certain = heading.quantity is Quantity.VOLUME and bool(table.units) and not heading.indirect
        return (Statement(float(values[0]), source, heading.unit, certain=certain),)
    means = [block.mean() for block in np.array_split(values, _BLOCKS)]
    # A drift must not pass for noise, and so excuse any flag.
    error = min(float(np.std(means, ddof=1)) / math.sqrt(_BLOCKS), 0.02 * float(values.mean()))
    return (Statement(float(values.mean()), f"the mean of {source}", heading.unit, error),)


def state_variable(
    table: Table, name: str, statements: Sequence[Statement], units: Units
) -> StateVariable:
    """Statements are converted to the unit system. Those in a unit that it lacks are dropped."""
    sizes = {"": 1.0}
    if units.name != "lj" and name == "volume":
        sizes |= {unit: size / units.cubic_metres for unit, size in CUBIC_METRES.items()}
    elif units.name != "lj":
        sizes |= {"K": 1.0, "kelvin": 1.0}
    converted = [
        replace(each, value=each.value * size, error=each.error * size, unit="")
        for each in statements
        if (size := sizes.get(each.unit))
    ]
    converted.sort(key=lambda each: not each.certain)
    return StateVariable(table, name, tuple(converted))


def _quote(statements: Sequence[Statement]) -> str:
    return " and ".join(f"{each.source} gives {each.value:g}" for each in statements)
