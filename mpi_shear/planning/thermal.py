"""The states of a job whose reference comes from a pilot run."""

from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.system import System
from mpi_shear.planning.pilot import Pilot, run_pilot
from mpi_shear.planning.precision import has_extreme_scales
from mpi_shear.planning.states import Holding, Spring, States, springs_of
from mpi_shear.planning.traces import RESOLVED
from mpi_shear.reference import PilotReference


def thermal_states(job: Job, system: System, planes: list[str], notes: list[str]) -> States:
    ensemble, dynamics = job.ensemble, job.dynamics
    springs, gamma_ext = springs_of(ensemble), ensemble.gamma_ext or 0.0
    if not abs(gamma_ext) < 1:
        raise InputError(
            f"the system would be sheared by {gamma_ext:.3g}: check ensemble.gamma_ext"
        )
    thermal_energy = system.thermal_energy(max(dynamics.temperatures))
    pilot = Pilot(
        planes=tuple(planes),
        thermal_energy=thermal_energy,
        friction=dynamics.friction,
        precision="double" if has_extreme_scales(system, thermal_energy) else dynamics.precision,
        strain=gamma_ext,
        free_stress=None if all(spring.is_rigid for spring in springs) else ensemble.tau_ext,
    )
    reference, free_strain = run_pilot(system, pilot, notes)
    if reference.G_eq:
        notes.append(
            f"the pilot run finds a solid, with G_eq = {reference.G_eq:g} to within "
            f"{RESOLVED:.0%}. The replicas sample this one configuration: the errors leave out the "
            "scatter between configurations, which in a glass is often the larger part"
        )
    if any(not spring.is_rigid and spring.g_ext is None and spring.lambda_ for spring in springs):
        _require_modulus(ensemble.g_eq or reference.G_eq)
    holdings = [_holding(spring, reference, free_strain, ensemble.tau_ext) for spring in springs]
    return States((reference,), tuple(holdings), gamma_ext)


def _require_modulus(modulus: float) -> None:
    if not modulus:
        raise InputError(
            "ensemble.lambda between 0 and 1 needs G_eq, which the pilot run cannot resolve: the "
            "system has little or no rigidity. Give ensemble.g_eq, from a run at lambda = 0, or "
            "g_ext in place of lambda; or use lambda = 1 or 0"
        )


def _holding(
    spring: Spring, reference: PilotReference, free_strain: float, tau_ext: float
) -> Holding:
    if spring.is_rigid:
        return Holding(1.0, None, 0, reference.strain, reference.stress)
    # Nothing need hold the strain at G_ext = 0: that of a liquid diffuses.
    free = not spring.modulus(reference.G_eq)
    lambda_, g_ext = (0.0, 0.0) if free else spring.settled(reference.G_eq)
    strain = reference.strain + (1 - lambda_) * (free_strain - reference.strain)
    return Holding(
        lambda_, g_ext, 0, strain, (tau_ext - (g_ext or 0.0) * (strain - reference.strain),)
    )
