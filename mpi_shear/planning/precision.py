"""When float32 would show in the results."""

from mpi_shear.dynamics.engines import engine_for
from mpi_shear.model.system import System
from mpi_shear.study import Conditions, StatePoint


def has_extreme_scales(system: System, *others: float) -> bool:
    return not all(1e-9 < x < 1e9 for x in (*engine_for(system).scales(), *others))


def reason_for_double(point: StatePoint, conditions: Conditions) -> str | None:
    """Why mixed precision will not do, or None if it will."""
    assert point.temperature
    reference = conditions.reference_of(point)
    system, timestep = reference.system, conditions.timestep
    engine = engine_for(system)
    if has_extreme_scales(system, system.thermal_energy(point.temperature), timestep):
        return "the job's temperature or scales are too far from 1 for float32"
    if min(conditions.friction, reference.omega_max) * timestep < 1e-5:
        return "float32 would round away the change in one time step"

    # Rounded lengths add white noise to the stress, and so a constant to g_tau_tau.
    stress_noise = engine.stress_rounding(reference.planes[0])
    ideal = system.nodes / point.beta_volume
    first_lag = min(1.0, (conditions.sample_interval * reference.omega_max / 4) ** 2)
    smallest_g = max(reference.mu_A - reference.G_eq, ideal) * first_lag
    if point.beta_volume * stress_noise**2 > 2e-3 * smallest_g:
        return "at this temperature and sample interval, float32 rounding would show in the stress"
    # A barostat's response is the strain, which is kept in double precision.
    strain = 0.0 if point.strain_moves else point.protocol.imposed_strain(reference.G_eq)
    if strain and stress_noise > 1e-4 * strain * reference.instantaneous_modulus:
        return "at this amplitude, float32 rounding would show in the response"
    return None
