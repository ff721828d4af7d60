"""What a reader of a state point's numbers must be told. A check changes no number.

Each is a function of the findings that yields remarks. A protocol lists those that apply to it.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from mpi_shear.estimators.findings import Findings
from mpi_shear.result import Point


class Remark(NamedTuple):
    text: str
    is_warning: bool


Remarks = Iterator[Remark]
Check = Callable[[Findings], Remarks]


def warning(text: str) -> Remark:
    """A number may be wrong, and the text says what to do."""
    return Remark(text, True)


def note(text: str) -> Remark:
    """A limit of the method, or a choice that was made."""
    return Remark(text, False)


def with_remarks(point: Point, remarks: Iterable[Remark]) -> Point:
    remarks = list(remarks)
    warnings = (*point.warnings, *(each.text for each in remarks if each.is_warning))
    notes = (*point.notes, *(each.text for each in remarks if not each.is_warning))
    return replace(point, warnings=warnings, notes=notes)
