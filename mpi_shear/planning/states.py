"""The state that each external spring of a job holds the system in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mpi_shear.datasets import WORDS
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.protocols import protocol_named
from mpi_shear.reference import Reference
from mpi_shear.study import Study


class Holding(NamedTuple):
    """One lambda at one temperature. `g_ext` is None at fixed strain."""

    lambda_: float
    g_ext: float | None
    reference: Reference
    strain: float  # the ensemble's mean
    stress: tuple[float, ...]
    external_stress: float | None = None  # as in a StatePoint
    temperature: float = math.nan  # set by the sweep

    @property
    def beta_volume(self) -> float:
        system = self.reference.system
        return system.stress_volume / system.thermal_energy(self.temperature)


@dataclass(frozen=True)
class States:
    holdings: tuple[Holding, ...]
    gamma_ext: float | None  # None where it follows from the pressure

    @cached_property
    def references(self) -> tuple[Reference, ...]:
        return tuple(dict.fromkeys(holding.reference for holding in self.holdings))


class Spring(NamedTuple):
    """An external spring as the job gives it: by lambda or by G_ext."""

    lambda_: float | None
    g_ext: float | None
    g_eq: float | None
    G: str = "G"  # what messages call the modulus

    @property
    def is_rigid(self) -> bool:
        return self.lambda_ == 1 or self.g_ext == math.inf

    def modulus(self, G_eq: float) -> float:
        """G_ext, for a spring that is not rigid."""
        if self.g_ext is not None:
            return self.g_ext
        assert self.lambda_ is not None
        return self.lambda_ * (self.g_eq or G_eq) / (1 - self.lambda_)

    def settled(self, G_eq: float) -> tuple[float, float | None]:
        """Both lambda and G_ext."""
        if self.is_rigid:
            return 1.0, None
        g_ext, modulus = self.modulus(G_eq), self.g_eq or G_eq
        limit = min(modulus, G_eq) if G_eq else modulus
        if not g_ext > -limit * (1 - 1e-6):
            cause = "" if self.lambda_ is None else f"lambda = {self.lambda_:g} gives "
            raise InputError(
                f"ensemble.{cause}g_ext = {g_ext:g}: {self.G}_ext must exceed -{self.G}_eq = "
                f"{-limit + 0.0:.6g}, or nothing holds the strain"
            )
        return (g_ext / (modulus + g_ext) if self.lambda_ is None else self.lambda_), g_ext


def springs_of(job: Job) -> list[Spring]:
    ensemble, G = job.ensemble, WORDS[job.ensemble.deformation].G
    lambdas = protocol_named(job.run.protocol).own_lambdas or ensemble.lambda_
    return [
        *(Spring(value, None, ensemble.g_eq, G) for value in lambdas or ()),
        *(Spring(None, value, ensemble.g_eq, G) for value in ensemble.g_ext or ()),
    ]


def stored_states(study: Study) -> States:
    """Those of an earlier run, which a continuation takes as they are."""
    ensemble = study.job.ensemble
    speeds = ensemble.kappa or ensemble.strain_diffusion
    holdings = []
    for point in study.points[:: len(speeds) if speeds else 1]:
        assert point.lambda_ is not None and point.temperature
        assert point.expected_strain is not None and point.expected_stress
        state = study.reference_of(point), point.expected_strain, point.expected_stress
        holdings.append(
            Holding(point.lambda_, point.g_ext, *state, point.external_stress, point.temperature)
        )
    return States(tuple(holdings), ensemble.gamma_ext)
