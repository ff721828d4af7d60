"""The files of a report, each with its theory, and the choice of state points for a figure."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mpi_shear.checks.strain import LOWEST_ACCEPTANCE
from mpi_shear.datasets import Words
from mpi_shear.errors import InputError
from mpi_shear.protocols.base import Protocol
from mpi_shear.reduction.estimates import theory_of
from mpi_shear.reduction.partial import latest
from mpi_shear.reference import Reference
from mpi_shear.report.marks import COLOURS
from mpi_shear.report.naming import in_shear_names, is_volume, own_record, words_of
from mpi_shear.report.predictions import reference_moduli
from mpi_shear.report.summary import messages
from mpi_shear.result import Point, Result
from mpi_shear.study import Study
from mpi_shear.theory.ground_state import GroundState

MOST_CURVES = len(COLOURS)
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    name: str
    study: Study
    result: Result
    theory: Result | None  # None for a theory file too, which is its own
    theory_warnings: tuple[str, ...]
    theory_notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Entry:
    """A state point of one of the files. Its datasets go by the names of shear."""

    source: Source
    index: int

    @cached_property
    def point(self) -> Point:
        return in_shear_names(self.source.result.points[self.index])

    @property
    def given(self) -> Mapping[str, Any]:
        return self.point.attributes

    @property
    def protocol(self) -> Protocol:
        return self.source.study.points[self.index].protocol

    @property
    def words(self) -> Words:
        return words_of(self.point)

    def label(self, name: str) -> str:
        """The dataset's symbol, without its unit."""
        return own_record(self.point, name).label

    @property
    def predicted(self) -> dict[str, float]:
        """mu_A, G_eq and tau_A of the point's ground state. Empty if it has none."""
        return reference_moduli(self.source.result, self.point)

    @property
    def reference(self) -> Reference | None:
        study = self.source.study
        return study.reference_of(study.points[self.index]) if study.references else None

    @property
    def grounds(self) -> tuple[GroundState, ...]:
        study = self.source.study
        return study.exact(study.points[self.index])

    @property
    def exact(self) -> bool:
        return self.source.result.source == "theory"

    @property
    def name(self) -> str:
        many = len(self.source.result.points) > 1
        return f"{self.source.name} #{self.index}" if many else self.source.name

    @cached_property
    def static_theory(self) -> Point | None:
        theory = self.source.result if self.exact else self.source.theory
        return in_shear_names(theory.points[self.index]) if theory else None

    @property
    def barostat_is_gentle(self) -> bool:
        """Whether nearly every move is accepted, as the theory of time dependence assumes."""
        theory = self.static_theory
        return theory is None or bool(theory.get("acceptance", 1.0) >= LOWEST_ACCEPTANCE)

    @property
    def dynamic_theory(self) -> Point | None:
        return self.static_theory if self.barostat_is_gentle else None

    @property
    def is_relaxed(self) -> bool:
        """Whether the run outlasts the strain's relaxation enough for times to be read from it."""
        duration = self.given.get("duration", np.inf)
        return bool(duration >= 8 * self.given.get("strain_time", 0.0))

    def estimate(self, name: str, factor: float = 1.0) -> tuple[float, float]:
        """A scalar and its error, both times `factor`."""
        return float(self.point[name]) * factor, float(self.point[f"{name}_err"]) * abs(factor)

    def has(self, *names: str) -> bool:
        return all(name in self.point for name in names)


def load_sources(paths: Sequence[Path]) -> list[Source]:
    paths = list({path.resolve(): path for path in paths}.values())
    uses = Counter(path.name for path in paths)
    return [_load(path, path.name if uses[path.name] == 1 else str(path)) for path in paths]


def _load(path: Path, name: str) -> Source:
    study, result = latest(path)
    warnings, notes, theory = [], [], None
    if study.exact(study.points[0]) and result.source != "theory":
        try:
            theory = theory_of(study)
        except InputError as error:
            warnings.append(f"no theory is drawn: {error}")
        else:
            warnings += _only_of_theory(theory, result, "warnings")
            notes += _only_of_theory(theory, result, "notes")
    printable = name.encode(errors="replace").decode()
    return Source(path, printable, study, result, theory, tuple(warnings), tuple(notes))


def _only_of_theory(theory: Result, result: Result, kind: str) -> list[str]:
    """The "warnings" or "notes" that the run has not given itself."""
    points = []
    for exact, measured in zip(theory.points, result.points, strict=True):
        new = tuple(text for text in getattr(exact, kind) if text not in getattr(measured, kind))
        points.append(Point({}, {}, warnings=new))
    return messages(Result("theory", True, "", {}, tuple(points)), "warnings")


def by_system(sources: Sequence[Source]) -> list[list[Source]]:
    """Files share figures if they are of one network, deformed alike.

    Series have no network to tell by, nor have means over samples. Each kind shares by its units.
    """

    def system(source: Source) -> Hashable:
        study = source.study
        planes = study.references[0].planes if study.references else ()
        volume = is_volume(source.result.points[0])
        series = source.result.source == "analyze"
        return study.fingerprint, series, planes, volume, study.modulus_unit, study.time_unit

    return grouped(sources, system)


def entries_of(sources: Sequence[Source]) -> list[Entry]:
    return [Entry(source, i) for source in sources for i in range(len(source.result.points))]


def grouped(items: Sequence[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def lambda_of(entry: Entry) -> float:
    return round(entry.given.get("lambda", 1.0), 9)


def speed_of(entry: Entry) -> float:
    moves = entry.given["strain_moves"]
    return float(f"{entry.given.get('strain_diffusion', 0.0):.3g}") if moves else 0.0


def temperature_of(entry: Entry) -> float:
    return entry.given.get("temperature", 0.0)


def at_one_temperature(entries: Sequence[Entry]) -> list[Entry]:
    """That with the most points. Among equals the lowest, where the theory is best."""
    return max(grouped(sorted(entries, key=temperature_of), temperature_of), key=len, default=[])


def lambda_sweep(entries: Sequence[Entry], most: int = MOST_CURVES) -> list[Entry]:
    """All the entries if they fit in one panel, or else the wider sweep: of lambda, or of T."""
    return _sweep(entries, speed_of, lambda_of, most)


def speed_sweep(entries: Sequence[Entry], most: int = MOST_CURVES) -> list[Entry]:
    """All the entries if they fit in one panel, or else the wider sweep: of speed, or of T."""
    return _sweep(entries, lambda_of, speed_of, most)


def _sweep(
    entries: Sequence[Entry],
    fixed: Callable[[Entry], float],
    swept: Callable[[Entry], float],
    most: int,
) -> list[Entry]:
    if len(entries) <= most:
        return sorted(
            entries, key=lambda entry: (temperature_of(entry), fixed(entry), swept(entry))
        )
    alike = grouped(at_one_temperature(entries), fixed)
    family = max(alike, key=lambda group: _merit(group, swept))
    # The default speed depends on the temperature, so it cannot define a sweep of that.
    heated = max(grouped(entries, lambda_of), key=lambda group: _merit(group, temperature_of))
    if _merit(heated, temperature_of)[1] > _merit(family, swept)[1]:
        return thinned(sorted(best_of_each(heated, temperature_of), key=temperature_of), most)
    if len(set(map(swept, family))) > 1:
        gentle = [entry for entry in family if entry.barostat_is_gentle]
        # A sweep of the speed soon leaves the range that is of interest; one of lambda hardly.
        family = best_of_each(gentle if swept is speed_of and len(gentle) > 2 else family, swept)
    return thinned(sorted(family, key=swept), most)


def _merit(family: Sequence[Entry], swept: Callable[[Entry], float]) -> tuple[int, int]:
    gentle = [entry for entry in family if entry.barostat_is_gentle]
    return len(set(map(swept, gentle))), len(set(map(swept, family)))


def best_of_each(entries: Sequence[Entry], key: Callable[[Entry], Hashable]) -> list[Entry]:
    """Of entries with the same key, the one with most independent samples."""
    return [max(twins, key=_independent_samples) for twins in grouped(entries, key)]


def without_twins(entries: Sequence[Entry]) -> list[Entry]:
    """One for each lambda and temperature, unless that would leave a single one."""
    best = best_of_each(entries, lambda entry: (lambda_of(entry), temperature_of(entry)))
    return best if len(best) > 1 else list(entries)


def thinned(entries: Sequence[T], most: int) -> list[T]:
    """Evenly through the list, with both its ends."""
    kept = np.linspace(0, len(entries) - 1, min(most, len(entries))).round().astype(int)
    return [entries[index] for index in kept]


def _independent_samples(entry: Entry) -> float:
    """Roughly, and from the job alone: a choice by the measured errors would favour low values."""
    given = entry.given
    if given["strain_varies"] and not given["strain_moves"]:
        return given["replicas"]
    memory = max(given.get("strain_time", 0.0), 1 / given.get("friction", 1.0))
    return given["replicas"] * given.get("duration", 0.0) / memory
