"""Keys that mean nothing together. None of this needs the system, so it comes before any work."""

import math
from collections.abc import Iterator

from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.study import BAROSTAT_PROTOCOLS, RESPONSE_PROTOCOLS


def refuse_conflicts(job: Job) -> None:
    for rules in (_of_deformation, _of_liquid, _of_combined, _of_protocol):
        for reason in rules(job):
            raise InputError(reason)


def default_lambda(protocol: str) -> float:
    return 0.0 if protocol in BAROSTAT_PROTOCOLS and protocol != "combined" else 1.0


def _lambdas(job: Job) -> list[float]:
    """NaN for a G_ext whose lambda depends on the modulus."""
    if springs := job.ensemble.g_ext:
        return [{0.0: 0.0, math.inf: 1.0}.get(g_ext, math.nan) for g_ext in springs]
    return job.ensemble.lambda_ or [default_lambda(job.run.protocol)]


def _of_deformation(job: Job) -> Iterator[str]:
    given = job.ensemble
    if given.deformation == "shear":
        if given.pressure is not None:
            yield (
                "ensemble.pressure cannot act under shear, which keeps the volume: set "
                'ensemble.deformation = "volume", or give tau_ext for a shear stress'
            )
        return
    volume = 'ensemble.deformation = "volume"'
    if given.tau_ext:
        yield f"ensemble.tau_ext is a shear stress: with {volume}, give ensemble.pressure"
    if given.plane != "xy" or given.pool_planes:
        key = "pool_planes" if given.pool_planes else "plane"
        yield f"{volume} scales all axes alike, and has no plane: leave out ensemble.{key}"
    if given.liquid:
        yield (
            "ensemble.liquid says that G_eq is 0, but a liquid's K_eq is not: "
            f"with {volume}, leave it out"
        )
    if given.gamma_ext is not None and given.gamma_ext <= -1:
        yield f"ensemble.gamma_ext is dV/V with {volume}, so it must be above -1"


def _of_liquid(job: Job) -> Iterator[str]:
    given = job.ensemble
    if not given.liquid:
        return
    if given.g_eq:
        yield "ensemble.liquid says that G_eq is 0: leave out ensemble.g_eq"
    if any(value not in (0, 1) for value in given.lambda_ or ()):
        yield (
            "with ensemble.liquid, G_eq is 0, so lambda = G_ext / (G_eq + G_ext) is 1 for any "
            "spring and 0 for none: use lambda = 1 or 0, or give g_ext"
        )
    if given.elastic_tensor:
        yield (
            "a liquid has no ensemble.elastic_tensor but its bulk modulus: for that, leave out "
            'ensemble.liquid and set ensemble.deformation = "volume"'
        )


def _of_combined(job: Job) -> Iterator[str]:
    given, combined = job.ensemble, 'protocol "combined"'
    if job.run.protocol != "combined":
        return
    if given.lambda_ or given.g_ext:
        key = "lambda" if given.lambda_ else "g_ext"
        yield f"{combined} runs at lambda = 1 and 0 by itself: leave out ensemble.{key}"
    if given.liquid:
        yield (
            f"{combined} measures a G_eq that ensemble.liquid says is 0: for a liquid, use "
            'protocol "quenched"'
        )
    if given.elastic_tensor:
        yield (
            f"ensemble.elastic_tensor needs a fixed strain, and half of {combined} is at "
            'lambda = 0: use protocol "quenched"'
        )
    if given.pressure is not None and given.gamma_ext is not None:
        yield f"{combined} is about one state: give ensemble.pressure or gamma_ext, not both"
    if len(given.kappa or given.strain_diffusion or ()) > 1:
        key = "kappa" if given.kappa else "strain_diffusion"
        yield f"{combined} has one barostat: give one ensemble.{key}, not a list"


def _of_protocol(job: Job) -> Iterator[str]:
    protocol, lambdas = job.run.protocol, _lambdas(job)
    if protocol == "creep" and any(value != 0 for value in lambdas):
        yield 'protocol "creep" imposes the stress: set ensemble.lambda = 0'
    if protocol in RESPONSE_PROTOCOLS and job.run.replicas < 2:
        yield f'protocol "{protocol}" needs run.replicas of 2 or more for its errors'
    if protocol in RESPONSE_PROTOCOLS or any(value != 1 for value in lambdas):
        for key in ("pool_planes", "elastic_tensor"):
            if getattr(job.ensemble, key):
                yield (
                    f"ensemble.{key} needs equilibrium fluctuations at fixed strain: "
                    'set ensemble.lambda = 1 and run.protocol = "quenched"'
                )
