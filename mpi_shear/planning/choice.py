"""Whether a system is planned from its ground state or from a pilot run."""

from mpi_shear.dynamics.engines import engine_for
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.box import DILATION, modulus_name
from mpi_shear.model.system import System
from mpi_shear.planning.conflicts import beyond_theory
from mpi_shear.rounding import round_down
from mpi_shear.theory.ground_state import GroundState, ground_states
from mpi_shear.theory.minimum import Collapse

# A ground state serves while the ideal pressure is below this share of G_eq. Harmonic springs
# feel the temperature only through their turning, and so far later than other terms.
_COLD, _COLD_IF_HARMONIC = 0.02, 1.0


def ground_or_reason(
    job: Job, system: System, planes: list[str], *, exact: bool
) -> tuple[tuple[GroundState, ...], str | None]:
    """The ground state in each plane, or none; and the reason, if a run takes a pilot instead."""
    asked, engine = job.network.reference, engine_for(system)
    if lacking := beyond_theory(job):
        if exact:
            raise InputError(f"the theory does not cover {lacking}: leave that key out")
        return (), f"the harmonic theory does not cover {lacking}"
    reason = "the job asks for one" if asked == "thermal" else None
    if not asked:
        reason = engine.reason_for_pilot()
    if reason and not exact:
        return (), reason
    try:
        grounds = tuple(ground_states(system, planes))
    except InputError as error:
        if exact or asked or not (isinstance(error, Collapse) or engine.may_lack_ground_state()):
            hint = (
                ""
                if exact
                else '. If it is stable at its temperature, set network.reference = "thermal"'
            )
            raise InputError(f"{job.network.file or 'the network'}: {error}{hint}") from None
        return (), "the system has no ground state"
    if not (asked or reason):
        reason = _reason_from(grounds[0], max(job.dynamics.temperatures))
        if not reason and planes == [DILATION] and not _resists_shear(grounds[0].network):
            reason = "the ground state has no rigidity against shear"
    return (() if reason and not exact else grounds), reason


def default_friction(job: Job, system: System) -> float | None:
    """None where the key's own default, 1, suits the system."""
    if system.is_harmonic and system.units == "lj":
        return None
    thermal_energy = system.thermal_energy(max(job.dynamics.temperatures))
    omega = engine_for(system).highest_frequency(thermal_energy)
    return None if system.units == "lj" and 3 <= omega <= 1000 else round_down(omega / 30)


def _resists_shear(ground: System) -> bool:
    """Without that, the heat folds a network up, however stiff it is against a change of volume."""
    try:
        return ground_states(ground, ["xy"])[0].rigid
    except InputError:
        return False


def _reason_from(ground: GroundState, temperature: float) -> str | None:
    if not ground.rigid:
        return "the ground state has no rigidity"
    system = ground.network
    ideal = system.nodes * system.thermal_energy(temperature) / system.stress_volume
    if ideal > (_COLD_IF_HARMONIC if system.is_harmonic else _COLD) * ground.G_eq:
        name = modulus_name(ground.plane)
        return f"the system is too warm for its ground state, whose {name} is {ground.G_eq:.3g}"
    return None
