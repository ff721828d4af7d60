"""Which columns of a table are the clock, the stresses, the strain and the other roles."""

from dataclasses import dataclass
from itertools import pairwise

from mpi_shear.formats.series.born import completing_pressures
from mpi_shear.formats.series.headings import Quantity
from mpi_shear.formats.series.options import SeriesOptions
from mpi_shear.formats.series.stress_columns import check_stress, find_stress
from mpi_shear.formats.series.table import Table
from mpi_shear.model.units import SECONDS

_SIGNS = {Quantity.STRESS: 1.0, Quantity.PRESSURE: -1.0}


@dataclass(frozen=True)
class Columns:
    """Indices into a table's columns."""

    step: int | None
    time: int | None
    stress: tuple[int, ...]
    signs: tuple[float, ...]  # -1 where the column is a pressure
    strain: int | None
    born: tuple[int, ...]  # none, or one for each stress
    normal: tuple[int, ...]  # the pressures that complete a raw Born matrix, one for each stress
    # These are only held against the flags, and watched for a steady shear.
    volume: int | None
    temperature: int | None
    tilts: tuple[int, ...]


def choose_columns(table: Table, options: SeriesOptions) -> Columns:
    """Flags come first, then what the file shows. What it leaves open is asked about."""
    stress = [_named(table, name, "--column") for name in options.columns]
    born = [_named(table, name, "--born-column") for name in options.born_columns if _given(name)]
    strain = _strain(table, options.strain_column)
    step, time = _clock(table, options, taken={*stress, *born, strain})
    taken = [i for i in (step, time, strain, *stress, *set(born)) if i is not None]
    for column in taken:
        if taken.count(column) > 1:
            raise table.error(
                f"{table.label(column)} is chosen twice. Columns count from 1, and each has one "
                f"role. {table.listing()}"
            )
    stress = stress or find_stress(table, taken, strain)
    if 0 in stress and step is None and time is None and _first_column_is_a_ramp(table):
        raise table.error(
            f"{table.label(0)} rises evenly, like a time and not like a stress. Name the columns, "
            "which count from 1, with --time-column and --column."
        )
    check_stress(table, stress)
    if strain is not None and len(stress) > 1:
        raise table.error(
            f"the strain {table.label(strain)} belongs to one stress column, not {len(stress)}. "
            "Give one --column, or --strain-column none."
        )
    born = _match_born(table, stress, born, search=not options.born_columns)
    signs = [_sign(table, column, options.sign, strain is not None) for column in stress]
    used = {*taken, *stress, *born}
    tilts = table.holding(Quantity.TILT)
    return Columns(
        step=step,
        time=time,
        stress=tuple(stress),
        signs=tuple(signs),
        strain=strain,
        born=tuple(born),
        normal=completing_pressures(table, born, stress),
        volume=_record_of(table, Quantity.VOLUME, used),
        temperature=_record_of(table, Quantity.TEMPERATURE, used),
        # Where one of xy, xz and yz is put to another use, the others are no tilts either.
        tilts=tuple(tilts) if used.isdisjoint(tilts) else (),
    )


def _record_of(table: Table, quantity: Quantity, used: set[int]) -> int | None:
    found = [i for i in table.holding(quantity) if i not in used]
    return min(found, key=lambda i: table.headings[i].indirect, default=None)


def _given(name: str) -> bool:
    return name.lower() != "none"


def _named(table: Table, name: str, flag: str) -> int:
    name = " ".join(name.split())
    if name.isdecimal() and 1 <= int(name) <= len(table.headings):
        return int(name) - 1
    for spell in (str, str.casefold):
        matches = [
            i
            for i, heading in enumerate(table.headings)
            if name and spell(name) in (spell(heading.text), spell(heading.name))
        ]
        if len(matches) == 1:
            return matches[0]
    fault = "matches several columns: give its number" if matches else "matches no column"
    raise table.error(f"{flag} {name} {fault}. {table.listing()}")


def _only(table: Table, columns: list[int], flag: str) -> int | None:
    if len(columns) > 1:
        raise table.error(f"choose between {table.labels(columns)} with {flag}.")
    return columns[0] if columns else None


def _strain(table: Table, name: str | None) -> int | None:
    if name is None:
        return _only(table, table.holding(Quantity.STRAIN), "--strain-column")
    return _named(table, name, "--strain-column") if _given(name) else None


def _clock(
    table: Table, options: SeriesOptions, taken: set[int | None]
) -> tuple[int | None, int | None]:
    """The columns of steps and of times."""
    if options.time_column is not None:
        if not _given(options.time_column):
            return None, None
        return _step_or_time(table, _named(table, options.time_column, "--time-column"), options)
    steps = table.holding(Quantity.STEP)
    times = table.holding(Quantity.TIME)
    # A capital T is a temperature, unless it leads the table and is the only clock.
    capital = [i for i in times if table.headings[i].name.rpartition("_")[2] == "T"]
    times = [i for i in times if i not in capital or times + steps == [0]]
    if steps or times:
        return (steps[0] if steps else None), _only(table, times, "--time-column")
    top = table.first_values
    rising = len(top) > 1 and top[-1] > top[0] and all(a <= b for a, b in pairwise(top))
    unclaimed = 0 not in taken and 0 in table.holding(Quantity.UNKNOWN, Quantity.INDEX)
    if rising and unclaimed and len(table.headings) > 1:
        return _step_or_time(table, 0, options)
    return None, None


def _first_column_is_a_ramp(table: Table) -> bool:
    rises = [b - a for a, b in pairwise(table.first_values)]
    return (
        len(table.headings) > 1 and len(rises) > 4 and max(rises) - min(rises) < 1e-6 * min(rises)
    )


def _step_or_time(
    table: Table, column: int, options: SeriesOptions
) -> tuple[int | None, int | None]:
    heading = table.headings[column]
    if heading.quantity in (Quantity.STEP, Quantity.INDEX):
        return column, None
    if heading.quantity is Quantity.TIME or heading.unit in SECONDS:
        return None, column
    whole = column == 0 and all(value.is_integer() for value in table.first_values)
    if whole and options.timestep is not None:
        table.notes.append(f"Took {table.label(column)} for steps of --timestep each.")
        return column, None
    hint = " If it counts steps, give --timestep." if whole else ""
    table.notes.append(f"Took {table.label(column)} for the time.{hint}")
    return None, column


def _match_born(table: Table, stress: list[int], born: list[int], *, search: bool) -> list[int]:
    if search:
        born = table.holding(Quantity.BORN)
        planes = {table.headings[i].plane: i for i in born}
        wanted = [table.headings[i].plane for i in stress]
        if len(planes) == len(born) and all(plane in planes for plane in wanted):
            return [planes[plane] for plane in wanted]
        if len(born) > 1 or (born and table.headings[born[0]].plane and any(wanted)):
            raise table.error(
                f"cannot pair {table.labels(born)} with {table.labels(stress)}. Give "
                "--born-column once, or once for each stress column, or as none."
            )
    if len(born) not in (0, 1, len(stress)):
        raise table.error(
            f"has {len(stress)} stress columns, but --born-column names {len(born)}. "
            "Give it once, or once for each."
        )
    return born * len(stress) if len(born) == 1 else born


def _sign(table: Table, column: int, stated: str | None, has_strain: bool) -> float:
    quantity = table.headings[column].quantity
    if stated is not None:
        if has_strain and quantity in _SIGNS and quantity.name != stated.upper():
            table.warnings.append(
                f"{table.label(column)} is a {quantity.name.lower()} by the file, but was taken "
                f"for a {stated.lower()}, as --sign says."
            )
        return _SIGNS[Quantity[stated.upper()]]
    # Correlations of the stress with itself are the same for either sign.
    if quantity not in _SIGNS and has_strain:
        raise table.error(
            f"is {table.label(column)} a stress or a pressure, which is minus the stress? With a "
            "strain column it matters: give --sign stress or --sign pressure."
        )
    return _SIGNS.get(quantity, 1.0)
