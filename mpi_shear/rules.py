"""What a job key may do when a run is resumed, merged or averaged. Each key carries its rules."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict


@dataclass(frozen=True)
class Rules:
    """The defaults are the strictest, and suit any key that changes the physics.

    resuming   whether a continued run may have another value
    merging    whether pooled runs may differ. A function gives the pool's value from theirs.
    specimens  whether averaged specimens may differ, beyond what `merging` allows. A difference
               is "noted" in the average; a "derived" default must be set for them to agree.
    pilot      whether a pilot run may depend on the key
    states     whether it chooses the reference states
    protocol   whether it is a setting of some protocols, and plays no part in the others
    tolerance  the absolute difference up to which two values are the same
    """

    resuming: Literal["same", "grows", "free"] = "same"
    merging: Literal["same", "free"] | Callable[[list[Any]], Any] = "same"
    specimens: Literal["same", "derived", "noted", "free"] = "same"
    pilot: bool = True
    states: bool = False
    protocol: bool = False
    tolerance: float = 1e-14


class Key(NamedTuple):
    name: str  # as in "run.seed"
    value: Any
    rules: Rules


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    @classmethod
    def rules_of(cls, field: str) -> Rules:
        """A subclass that narrows a key's type keeps its rules."""
        fields = (getattr(base, "model_fields", {}).get(field) for base in cls.__mro__)
        found = (each for info in fields if info for each in info.metadata)
        return next((each for each in found if isinstance(each, Rules)), Rules())


class Settings(Section):
    """Sections of keys, as in a TOML file."""

    def tables(self, values: dict[str, Any] | None = None) -> dict[str, dict[str, Any]]:
        """As in a job file, with any other `values`, which are given by the keys' names."""
        tables = self.model_dump(by_alias=True, exclude_none=True)
        for name, value in (values or {}).items():
            heading, _, key = name.partition(".")
            tables[heading][key] = value
        return tables

    def all_keys(self) -> Iterator[Key]:
        """Those that are not set too, with the value None."""
        for heading, section in self:
            for field, info in type(section).model_fields.items():
                name = f"{heading}.{info.alias or field}"
                yield Key(name, getattr(section, field), section.rules_of(field))

    def with_values(self, values: dict[str, Any]) -> Self:
        return self.model_validate(self.tables(values))


class Difference(NamedTuple):
    name: str
    values: tuple[Any, Any]
    rules: Rules

    def __str__(self) -> str:
        one, other = ("not set" if value is None else value for value in self.values)
        return f"{self.name} ({one} and {other})"


def differences(first: Settings, second: Settings) -> list[Difference]:
    """The keys in which two settings of one kind differ."""
    return [
        Difference(one.name, (one.value, other.value), one.rules)
        for one, other in zip(first.all_keys(), second.all_keys(), strict=True)
        if not same_value(one.value, other.value, one.rules.tolerance)
    ]


def same_value(one: Any, other: Any, tolerance: float = Rules.tolerance) -> bool:
    # Defaults come from the ground state, whose last digits depend on the machine's BLAS.
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-7, abs_tol=tolerance)
    return bool(one == other)
