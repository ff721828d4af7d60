"""What a result calls its datasets, and their units. The report works in the names of shear."""

from dataclasses import replace

from mpi_shear.datasets import WORDS, Dataset, Words, record_of, shear_name
from mpi_shear.model.units import SIMULATED
from mpi_shear.result import Point, Result


def words_of(point: Point) -> Words:
    return WORDS[point.attributes.get("deformation", "shear")]


def is_volume(point: Point) -> bool:
    return words_of(point).deformation == "volume"


def own_record(point: Point, name: str) -> Dataset:
    """In the words of the point's deformation, by either name."""
    return record_of(name, words_of(point).deformation)


def in_shear_names(point: Point) -> Point:
    return replace(point, datasets={shear_name(name): values for name, values in point.items()})


def unit_of(result: Result, name: str) -> str:
    """Of a dataset. Empty in reduced units, and "1" for a pure number."""
    if not result.modulus_unit:
        return ""
    return record_of(name).dimension.format(
        modulus=result.modulus_unit,
        time=result.time_unit,
        energy=_energy_unit(result),
        dimension=result.network.get("dimension", "d"),  # an average does not record it
    )


def _energy_unit(result: Result) -> str:
    fitting = (units for units in SIMULATED.values() if units.time_unit == result.time_unit)
    units = SIMULATED.get(result.network.get("units", "")) or next(fitting, None)
    return units.energy_unit if units else ""
