"""The factors that take a table's columns to the output units."""

from dataclasses import dataclass, replace

from mpi_shear.formats.series.columns import Columns
from mpi_shear.formats.series.options import SeriesOptions
from mpi_shear.formats.series.table import Table
from mpi_shear.formats.series.unit_names import known_unit
from mpi_shear.model.units import PASCALS, SECONDS, SYSTEMS, Units


@dataclass(frozen=True)
class Scales:
    units: Units  # with the pressure factor of this file's stress columns
    time: float
    strain: float
    stress: tuple[float, ...]  # with the sign that makes a stress of each column
    born: tuple[float, ...]
    normal: tuple[float, ...]


def find_scales(table: Table, columns: Columns, options: SeriesOptions) -> Scales:
    labels = {i: _pressure_unit(table, i, options.pressure_unit) for i in columns.stress}
    system = _unit_system(table, options.units, labelled=all(labels.values()))
    factors = {
        _size_of_unit(table, system, column, unit, PASCALS, system.pressure_factor)
        for column, unit in labels.items()
    }
    if len(factors) > 1:
        raise table.error("its stress columns differ in their units. Convert them to one.")
    units = replace(system, pressure_factor=factors.pop())
    if table.units is None and not all(labels.values()):
        _warn_of_other_labels(table, columns, units)
    time = 1.0
    if columns.time is not None:
        unit = _time_unit(table, columns.time)
        time = _size_of_unit(table, system, columns.time, unit, SECONDS, units.seconds)
        time /= units.seconds
    percent = columns.strain is not None and table.headings[columns.strain].unit == "%"
    stress = tuple(
        sign * units.pressure_factor * table.headings[column].scale
        for column, sign in zip(columns.stress, columns.signs, strict=True)
    )
    born = tuple(
        _size_of_unit(table, system, i, table.headings[i].unit, PASCALS, units.pressure_factor)
        for i in columns.born
    )
    normal = (system.pressure_factor,) * len(columns.normal)
    return Scales(units, time, 0.01 if percent else 1.0, stress, born, normal)


def _pressure_unit(table: Table, column: int, flag: str | None) -> str:
    """The column's own label comes before the comments, and the flag only settles what is open."""
    label = table.headings[column].unit
    stated = (label,) if label not in ("", "-") else table.remarks.pressure_units
    if flag is None:
        if len(stated) > 1:
            raise table.error(
                f"its header mentions {' and '.join(stated)}. Say which is the unit of "
                f"{table.label(column)} with --pressure-unit."
            )
        return stated[0] if stated else ""
    unit = known_unit(flag) or flag
    if not stated and table.units in SYSTEMS and not table.headings[column].indirect:
        native = SYSTEMS[table.units].pressure_factor
        stated = tuple(name for name, size in PASCALS.items() if size == native)
    if stated and unit not in stated:
        conflict = f"{table.label(column)} is in {stated[0]}, but --pressure-unit says {unit}"
        if label in PASCALS or not (label or table.remarks.pressure_units):
            raise table.error(f"{conflict}. Leave it out.")
        table.warnings.append(f"By the header, {conflict}, which was used.")
    return unit


def _warn_of_other_labels(table: Table, columns: Columns, units: Units) -> None:
    """A header may label only the first of its pressures."""
    for column, heading in enumerate(table.headings):
        size = PASCALS.get(heading.unit, units.pressure_factor)
        if size != units.pressure_factor and column not in columns.born:
            table.warnings.append(
                f"{table.label(column)} is in {heading.unit}, but {table.labels(columns.stress)} "
                f"has no unit, and was taken to be in that of --units {units.name}. "
                "--pressure-unit settles it."
            )
            return


def _time_unit(table: Table, column: int) -> str:
    label, stated = table.headings[column].unit, table.remarks.time_units
    if not label and len(stated) > 1:
        raise table.error(
            f"its header mentions {' and '.join(stated)}. Put the unit of the time in its "
            "column's name, as in time[ps], or give --time-column none and --timestep."
        )
    return label or (stated[0] if stated else "")


def _unit_system(table: Table, requested: str | None, *, labelled: bool) -> Units:
    declared = table.units
    # Where the stress has a unit of its own, --units is free to say those of the other flags.
    if declared is None and not (labelled and requested):
        declared = table.remarks.system
    if declared is not None and declared not in SYSTEMS:
        raise table.error(
            f"is in {declared} units. Convert its columns to one of {', '.join(SYSTEMS)}, "
            "and give them as a table."
        )
    if declared and requested and declared != requested.lower():
        raise table.error(f"is in {declared} units, but --units says {requested}. Leave it out.")
    if not (declared or requested):
        table.notes.append("Assumed reduced (lj) units, with k_B = 1. If not, give --units.")
    elif not (requested or table.units):
        table.notes.append(f"Took {declared} units from the header.")
    return SYSTEMS[(declared or requested or "lj").lower()]


def _size_of_unit(
    table: Table, system: Units, column: int, unit: str, sizes: dict[str, float], default: float
) -> float:
    label = table.label(column)
    if not unit or unit == "-":
        return default
    if system.name == "lj":
        if unit in sizes:
            raise table.error(
                f"{label} is in {unit}, which is no reduced (lj) unit. Say which units --volume "
                f"and --temperature are in: --units {', '.join(list(SYSTEMS)[1:])}."
            )
        table.notes.append(f"Took the unit of {label}, {unit!r}, for a reduced (lj) unit.")
        return default
    if unit not in sizes:
        raise table.error(f"{label} is in {unit!r}. Convert it to one of {', '.join(sizes)}.")
    if sizes[unit] != default:
        table.notes.append(f"Converted {label} from {unit}.")
    return sizes[unit]
