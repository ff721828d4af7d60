"""The time between rows, and the proof that it is the same throughout."""

import math

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.formats.series.columns import Columns
from mpi_shear.formats.series.spool import CLOCK, LINE, Spool
from mpi_shear.formats.series.table import Statement, Table
from mpi_shear.model.units import SECONDS, Units

# As shares of the spacing. Stamps coarser than the second could hide a missing row.
_HARMLESS_JITTER = 1e-3
_COARSEST_ROUNDING = 0.45
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


def settle_timestep(
    table: Table, columns: Columns, flag: float | None, units: Units
) -> float | None:
    """The time step from the file or the flag. None only where a time column makes up for it."""
    if columns.step is not None and table.timestep:
        if flag is not None and not _agree(flag, table.timestep):
            raise table.error(
                f"was run with a time step of {table.timestep:g}{table.timestep_source}, but "
                f"--timestep says {flag:g}. Leave it out."
            )
        return table.timestep
    if table.row_seconds and columns.step is None and columns.time is None:
        interval = _tidy(table.row_seconds / units.seconds)
        if (
            flag is None
            or _agree(flag, interval)
            or _agree(flag * (table.row_steps or 1), interval)
        ):
            return interval
        raise table.error(
            f"its header puts the rows {interval:g} {units.time_unit} apart, but --timestep says "
            f"{flag:g}. Leave it out."
        )
    only_steps = columns.step is not None and columns.time is None
    if flag is None and only_steps and (timestep := _in_units(table.remarks.timestep, units)):
        table.notes.append(f"Took the time step, {timestep:g}, from the header.")
        return timestep
    if flag is not None and columns.step is None and columns.time is None:
        table.notes.append(f"With no time column, took the rows to be {flag:g} apart.")
    if flag is not None or columns.time is not None:
        return flag
    if columns.step is not None:
        raise table.error(
            f"{table.label(columns.step)} counts steps. Give the time of one step as --timestep."
        )
    raise table.error(
        "has no time column. Give the time between rows as --timestep, or name a --time-column."
    )


def check_remarked_timestep(
    table: Table, columns: Columns, flag: float | None, interval: float, units: Units
) -> None:
    """A comment may mean the time between rows, or, where no column counts steps, a part of it."""
    stated = _in_units(table.remarks.timestep or table.remarks.dt, units)
    if flag is None or not stated or _agree(flag, stated):
        return
    steps = float(np.rint(interval / stated)) if columns.step is None else 1.0
    if not _agree(interval, steps * stated):
        table.warnings.append(f"Used --timestep {flag:g}, but the header gives {stated:g}.")


def _in_units(time: Statement | None, units: Units) -> float | None:
    if time is None or (time.unit and units.name == "lj"):
        return None
    return _tidy(time.value * (SECONDS[time.unit] / units.seconds if time.unit else 1))


def _agree(flag: float, stated: float) -> bool:
    return math.isclose(flag, stated, rel_tol=1e-5)


def row_interval(
    table: Table, spool: Spool, columns: Columns, time_factor: float, timestep: float | None
) -> float:
    """The time between rows. Steps, where there are any, are the clock, since they are exact."""
    if columns.time is None:
        assert timestep is not None
        return _tidy(_even_spacing(table, spool, CLOCK, "steps", 0.0)[0] * timestep)
    counts_steps = columns.step is not None
    stride = _even_spacing(table, spool, CLOCK, "steps", 0.0)[0] if counts_steps else None
    column = -1 if counts_steps else CLOCK
    tolerance = _rounding_tolerance(spool, column, vouched_for=counts_steps)
    spacing, jitter = _even_spacing(table, spool, column, "time", tolerance)
    uncertainty = 2 * jitter / (len(spool) - 1)
    if jitter > _HARMLESS_JITTER * spacing:
        table.notes.append(f"Took the times, which are uneven by up to {jitter:.2g}, as rounded.")
    interval = _tidy(fewest_digits(spacing, uncertainty) * time_factor)
    if timestep is None:
        return interval
    steps = stride or max(1.0, float(np.rint(interval / timestep)))
    if abs(steps * timestep / time_factor - spacing) > uncertainty + 1e-5 * spacing:
        raise table.error(
            f"its rows are a time {interval:g} apart, which does not fit a time step of "
            f"{timestep:g}. Leave out --timestep, or give --time-column none to ignore the times."
        )
    if stride is None and steps > 1:
        table.notes.append(f"Rows are {interval:g} apart by the time column, whatever --timestep.")
    return _tidy(steps * timestep) if stride else interval


def _even_spacing(
    table: Table, spool: Spool, column: int, word: str, tolerance: float
) -> tuple[float, float]:
    """The mean spacing of a column, and the farthest that a row lies from that grid."""
    origin = spool.row(0)[column]
    spacing = float(spool.row(-1)[column] - origin) / (len(spool) - 1)
    if not spacing > 0:
        raise table.error("its time does not advance. Name the right --time-column.")
    jitter = 0.0
    for start, rows in spool.blocks():
        grid = origin + spacing * np.arange(start, start + len(rows))
        jitter = max(jitter, float(np.abs(rows[:, column] - grid).max()))
    if jitter <= tolerance + 1e-6 * spacing:
        return spacing, jitter
    usual = float(np.median(np.diff(spool.read(0, 1000)[:, column])))
    for _, rows in spool.blocks(overlap=1):
        stamps = rows[:, column]
        for i in np.flatnonzero(np.abs(np.diff(stamps) - usual) > tolerance + 1e-6 * usual)[:1]:
            raise table.error(
                f"uneven {word}: {stamps[i + 1]:.10g} follows {stamps[i]:.10g}, but earlier rows "
                f"are {usual:.6g} apart. Split the file here, or leave out its start with "
                "--skip-time. If the rows are even and only the stamps are wrong, give "
                "--time-column none, and the time between rows as --timestep.",
                rows[i + 1, LINE],
            )
    raise table.error(
        f"uneven {word}: rows drift by up to {jitter:.3g} from a spacing of {spacing:.6g}. "
        "If only the stamps are wrong, give --time-column none, and the spacing as --timestep."
    )


def _rounding_tolerance(spool: Spool, column: int, *, vouched_for: bool) -> float:
    """How far rounding can have moved a stamp, judged by the digits of the largest ones."""
    ends = np.concatenate([spool.read(0, 500), spool.read(max(0, len(spool) - 500), 500)])
    stamps = ends[:, column]
    span, largest = float(stamps[-1] - stamps[0]), float(np.abs(stamps).max())
    if not span > 0:
        return 0.0
    spacing = span / (len(spool) - 1)
    # Even steps prove that no row is missing, however coarse the times beside them.
    limit = max(_COARSEST_ROUNDING * spacing, 0.01 * span if vouched_for else 0.0)
    top_decade = stamps[np.abs(stamps) >= 10.0 ** math.floor(math.log10(largest))]
    quanta = 10.0 ** (math.floor(math.log10(limit)) - np.arange(6))
    quantum = next((float(q) for q in quanta if _all_multiples(top_decade, q)), 0.0)
    return min(limit, max(_HARMLESS_JITTER * spacing, quantum + _SINGLE_PRECISION * largest))


def _all_multiples(values: Floats, quantum: float) -> bool:
    return bool((np.abs(values / quantum - np.rint(values / quantum)) < 1e-4).all())


def fewest_digits(value: float, uncertainty: float) -> float:
    """The roundest number within the uncertainty, so that files of unlike length agree."""
    rounded = (float(f"{value:.{digits}e}") for digits in range(17))
    return next(number for number in rounded if abs(number - value) <= uncertainty + 1e-9 * value)


def _tidy(value: float) -> float:
    """Without the last bits that a product of decimal fractions picks up."""
    return float(f"{value:.14e}")
