"""Numbers with errors from result files, and Markdown tables of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpi_shear import InputError, Point, Result
from mpi_shear.reduction.estimates import theory_of
from mpi_shear.reduction.partial import latest
from mpi_shear.report.summary import reference_moduli, with_error


@dataclass(frozen=True)
class Measured:
    """Errors combine as if independent. NaN stands for what a run did not determine."""

    value: float
    error: float = 0.0

    def __add__(self, shift: float) -> "Measured":
        return Measured(self.value + shift, self.error)

    def __mul__(self, other: "Measured | float") -> "Measured":
        other = other if isinstance(other, Measured) else Measured(other)
        error = math.hypot(self.error * other.value, self.value * other.error)
        return Measured(self.value * other.value, error)

    def __pow__(self, power: float) -> "Measured":
        value = self.value**power
        return Measured(value, abs(power * value / self.value) * self.error)

    def __truediv__(self, other: "Measured | float") -> "Measured":
        return self * other**-1

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "-"
        if not self.error:
            return f"{self.value:.4g}"
        return with_error(self.value, self.error).replace("+-", "±")


@dataclass(frozen=True)
class Run:
    result: Result
    theory: Result

    @property
    def points(self) -> tuple[Point, ...]:
        return self.result.points

    @property
    def predicted(self) -> dict[str, float]:
        """The moduli of the stress-free state, which all points share."""
        return reference_moduli(self.result, self.points[0])

    def pairs(self) -> list[tuple[Point, Point]]:
        """Each state point with its theory."""
        return list(zip(self.result.points, self.theory.points, strict=True))


def load(folder: Path, name: str) -> Run:
    study, result = latest(folder / f"{name}.h5")
    if not result.complete:
        raise InputError(f"{folder / name}.h5 is not finished: run `make paper` again")
    return Run(result, theory_of(study))


def scalar(point: Point, name: str) -> Measured:
    if name not in point:
        return Measured(math.nan)
    return Measured(float(point[name]), float(point[f"{name}_err"]))


def at(point: Point, name: str, axis: str, x: float) -> Measured:
    """A curve's value at `x`. It is interpolated, and never continued beyond its ends."""
    if name not in point:
        return Measured(math.nan)
    value, error = (
        float(np.interp(x, point[axis], point[key], left=math.nan, right=math.nan))
        for key in (name, f"{name}_err")
    )
    return Measured(value, error)


def nearest(grid: np.ndarray, targets: Iterable[float]) -> list[float]:
    """The grid's own values, so that nothing need be interpolated."""
    return sorted({float(grid[abs(grid - target).argmin()]) for target in targets})


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n")
    for cells in (headings, ["---"] * len(headings), *rows):
        texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
        print(f"| {' | '.join(texts)} |")
    print()
