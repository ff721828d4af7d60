"""The settings that a result stores: a job with its defaults filled in, or those of `analyze`."""

import itertools
import tomllib
from typing import Annotated, Literal

from pydantic import ValidationError

from mpi_shear.errors import InputError
from mpi_shear.job import DynamicsSection, Job, NetworkSection, Positive, RunSection
from mpi_shear.rules import Rules, Section, Settings


class ResolvedNetwork(NetworkSection):
    reference: Literal["ground", "thermal"] = "ground"  # before this key, there was no other


class ResolvedDynamics(DynamicsSection):
    timestep: Positive


class ResolvedRun(RunSection):
    replicas: int  # a merge may hold more than one job can ask for
    equilibration: float
    duration: Positive
    sample_interval: Positive


class ResolvedJob(Job):
    """A key that an older file lacks takes its default, which never changes."""

    network: ResolvedNetwork
    dynamics: ResolvedDynamics
    run: ResolvedRun


class SeriesSection(Section):
    files: Annotated[list[str], Rules(merging=lambda each: list(itertools.chain(*each)))]
    units: str
    volume: Annotated[float, Rules(specimens="noted")]
    temperature: float
    sample_interval: Annotated[float, Rules(specimens="noted")]
    components: int
    strain_column: bool
    strain_moves: bool
    born_column: Annotated[bool | None, Rules(specimens="free")] = None
    mu_a: Annotated[float | None, Rules(specimens="free")] = None


class Analysis(Settings):
    """What `analyze` was given, or has found in its files."""

    analyze: SeriesSection


def read_settings(text: str, source: object) -> ResolvedJob | Analysis:
    """From the attribute `job` of a result file."""
    try:
        tables = tomllib.loads(text)
        return (Analysis if "analyze" in tables else ResolvedJob).model_validate(tables)
    except (tomllib.TOMLDecodeError, ValidationError):
        raise InputError(
            f"the job in {source} cannot be read: it is damaged, or is from a later mpi-shear"
        ) from None
