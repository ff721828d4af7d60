"""A result in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mpi_shear.arrays import Floats

UNFINISHED = "the run is not finished: these are partial results"
OF_LIQUID = "known to be 0 in a liquid"  # as the attribute G_eq_estimator
SHORT_EQUILIBRATION = "run.equilibration is too short"  # how the plan's warning of that begins


@dataclass(frozen=True, eq=False)
class Point(Mapping[str, Floats]):
    """One state point: its datasets by name, as in `point["G"]` and `point["G_err"]`.

    A quantity that the point does not define is missing, here and in `attributes`. In an average
    over samples, `by_sample` has the datasets of them all, with the sample as the first axis.
    """

    datasets: Mapping[str, Floats] = field(repr=False)
    attributes: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    by_sample: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> Floats:
        return self.datasets[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.datasets)

    def __len__(self) -> int:
        return len(self.datasets)


@dataclass(frozen=True, eq=False)
class Result:
    """What a result file holds, without the replicas' raw sums.

    source     "run", "theory" or "analyze"
    complete   False if the run was stopped or is still going
    job        the job as TOML, with every default filled in
    network    the ground state's numbers by name; empty for "analyze", and for an average
    samples    the names of the samples, if it is an average over them
    """

    source: str
    complete: bool
    job: str = field(repr=False)
    network: Mapping[str, Any]
    points: tuple[Point, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    modulus_unit: str = ""
    time_unit: str = ""
    samples: tuple[str, ...] = ()
