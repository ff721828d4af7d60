"""The entries of an elastic tensor, by name."""

from typing import NamedTuple

from mpi_shear.model.paths import VOIGT
from mpi_shear.result import Point

_VOIGT = {name: number for number, name in enumerate(VOIGT[3], 1)}


class Constant(NamedTuple):
    stress: str  # its row, such as "xx"
    strain: str  # its column
    value: float
    error: float

    @property
    def voigt(self) -> tuple[int, int]:
        """In 2D too, xy is 6."""
        return _VOIGT[self.stress], _VOIGT[self.strain]


def components(point: Point) -> tuple[str, ...]:
    return VOIGT[3 if len(point["elastic_tensor"]) == len(VOIGT[3]) else 2]


def constants(point: Point) -> list[Constant]:
    """All, row by row: under a stress that is not isotropic, the tensor is not symmetric."""
    if "elastic_tensor" not in point:
        return []
    values, errors = point["elastic_tensor"], point["elastic_tensor_err"]
    return [
        Constant(stress, strain, float(values[row, column]), float(errors[row, column]))
        for row, stress in enumerate(components(point))
        for column, strain in enumerate(components(point))
    ]
