"""Keys that mean nothing together. None of this needs the system, so it comes before any work."""

from collections.abc import Iterator

from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.protocols import protocol_named
from mpi_shear.thermostats import THERMOSTATS


def refuse_conflicts(job: Job) -> None:
    for rules in (
        _of_deformation,
        _of_liquid,
        _of_thermostat,
        protocol_named(job.run.protocol).refusals,
    ):
        for reason in rules(job):
            raise InputError(reason)


def beyond_theory(job: Job) -> str | None:
    """The key that takes a job beyond the harmonic theory, and so calls for a pilot run."""
    if job.dynamics.thermostat != "langevin":
        return f'dynamics.thermostat = "{job.dynamics.thermostat}"'
    return "ensemble.isotropic" if job.ensemble.isotropic else None


def _of_thermostat(job: Job) -> Iterator[str]:
    given, protocol = job.dynamics, protocol_named(job.run.protocol)
    if job.network.reference == "ground" and (key := beyond_theory(job)):
        yield f'the harmonic theory does not cover {key}: leave out network.reference = "ground"'
    if given.thermostat_time and given.thermostat != "rescaling":
        yield (
            f'dynamics.thermostat_time belongs to thermostat = "rescaling", but the thermostat is '
            f'"{given.thermostat}": set that, or leave the time out'
        )
    if THERMOSTATS[given.thermostat].keeps_energy and (protocol.has_barostat or protocol.heats):
        yield (
            f'dynamics.thermostat = "none" keeps the energy constant, but protocol '
            f'"{protocol.name}" keeps changing it, by moving the strain: use "rescaling"'
        )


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
    if given.plane != "xy" or given.pool_planes or given.isotropic:
        key = "isotropic" if given.isotropic else "pool_planes" if given.pool_planes else "plane"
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
