"""The group /samples of an average: each specimen's estimates, and what tells it from others."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi_shear.model.material import Coefficients, Makeup
from mpi_shear.resolved import read_settings
from mpi_shear.result import Result
from mpi_shear.rules import Settings
from mpi_shear.storage.atomic import replacing
from mpi_shear.storage.hdf5 import creating, reading, write_attributes
from mpi_shear.storage.results import result_in, write_result
from mpi_shear.storage.streams import patiently


@dataclass(frozen=True)
class Traits:
    """What must be known of a specimen to average it with others. Series have only `streams`."""

    streams: list[int]  # the seeds of its runs, or the digests of its series
    fingerprint: str = ""
    signature: list[float] = field(default_factory=list)
    units: str = ""
    dimension: int = 0
    nodes: int = 0
    volume: float = 0.0
    styles: list[str] = field(default_factory=list)
    coefficients: Coefficients = field(default_factory=dict)
    is_harmonic: bool = False
    default_strain: bool = False  # whether its job left gamma_ext open
    makeup: Makeup | None = None  # averages of format 2 lack it


@dataclass(frozen=True, eq=False)
class Specimen:
    """One configuration, with all its runs pooled."""

    name: str
    result: Result
    traits: Traits
    within: str = ""  # the earlier average that it was read from

    @cached_property
    def settings(self) -> Settings:
        return read_settings(self.result.job, self)

    def __str__(self) -> str:
        return f"{self.name} (in {self.within})" if self.within else self.name


def write_average(
    path: Path, average: Result, specimens: Sequence[Specimen], provenance: dict[str, Any]
) -> None:
    with replacing(path) as scratch, creating(scratch) as file:
        write_result(file, None, average, provenance)
        for index, specimen in enumerate(specimens):
            group = file.create_group(f"samples/{index}")
            write_result(group, None, specimen.result, {})
            write_attributes(
                group, {"name": specimen.name, "traits": json.dumps(asdict(specimen.traits))}
            )


@patiently
def read_specimens(path: Path) -> list[Specimen]:
    with reading(path) as file:
        groups = [file[f"samples/{index}"] for index in range(len(file["samples"]))]
        return [
            Specimen(
                group.attrs["name"],
                result_in(group, path),
                Traits(**json.loads(group.attrs["traits"])),
            )
            for group in groups
        ]
