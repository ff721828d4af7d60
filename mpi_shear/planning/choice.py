"""Whether a system is planned from its ground state or from a pilot run."""

from mpi_shear.dynamics.frequencies import highest_frequency, node_frequencies
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.box import DILATION
from mpi_shear.model.links import links_of
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.system import System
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
    asked = job.network.reference
    reason = None if asked == "ground" else _reason_at_sight(system, asked)
    if reason and not exact:
        return (), reason
    try:
        grounds = tuple(ground_states(system, planes))
    except InputError as error:
        if exact or asked or not _may_be_thermal(system, error):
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
    omega = highest_frequency(system, thermal_energy, node_frequencies(system))
    return None if system.units == "lj" and 3 <= omega <= 1000 else round_down(omega / 30)


def _may_be_thermal(system: System, error: InputError) -> bool:
    """Springs that are unstable at T = 0 are a likely mistake, unless too few to be rigid."""
    if not system.is_harmonic or isinstance(error, Collapse):
        return True
    (links,) = links_of(system)
    return len(links.ends) < system.positions.size and bool((links.curvature > 0).all())


def _reason_at_sight(system: System, asked: str | None) -> str | None:
    if asked == "thermal":
        return "the job asks for one"
    if system.pairs:
        return "a system with pair forces is not minimised unasked"
    if all((links.curvature > 0).all() for links in links_of(system)) or not system.is_harmonic:
        return None if Molecules(system).spans_box else "no molecule spans the box"
    return None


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
        return f"the system is too warm for its ground state, whose G_eq is {ground.G_eq:.3g}"
    return None
