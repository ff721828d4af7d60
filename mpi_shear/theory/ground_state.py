"""The athermal ground state of a network and its response to shear or dilation.

With H the Hessian and xi the derivative of the energy gradient with respect to strain, the nodes
move by u per unit strain beyond the affine motion:

    H u = -xi        G_eq = mu_A - u . H u / V        tau_A^2 = 2 V (mu_A - G_eq) / (xi . xi / m)

For a dilation the stress is -P, and G_eq is the bulk modulus K_eq = -V dP / dV.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.box import DILATION, modulus_name, plane_first, volume_ratio
from mpi_shear.model.energy import (
    affine_modulus,
    energy,
    pressure,
    shear_stress,
    strain_coupling,
)
from mpi_shear.model.soundness import require_room
from mpi_shear.model.stiffness import struts_of
from mpi_shear.model.system import System
from mpi_shear.model.terms import slope_at_cutoff
from mpi_shear.theory.linear_solver import LinearSolver
from mpi_shear.theory.minimum import (
    BALANCED,
    FLAT,
    imbalance,
    largest_force,
    relaxed,
    require_stable,
    typical_length,
)
from mpi_shear.theory.modes import RESOLVED, Modes, excited_modes, highest_frequency
from mpi_shear.waits import waiting

ROUNDING = 1e-5  # the imbalance left by writing a balanced network with six or seven digits
RIGID = 1e-6  # the smallest G_eq, as a share of the modulus scale, that is told apart from 0
WIDEST_SWING = 1e3
STRAIN_STEP = 0.01


@dataclass(frozen=True, eq=False)
class GroundState:
    """A force-balanced network and its linear response in one shear plane, or to dilation.

    gamma_0    -tau_0 / G_eq, where the stress vanishes to first order; None unless rigid
    tau_A      None if nothing relaxes after an affine strain
    rigid      G_eq is significantly above 0; otherwise G_eq is exactly 0
    nonaffine  (nodes, dimension), u
    notes      what the user should be told
    """

    network: System
    plane: str
    energy: float
    pressure: float
    tau_0: float
    mu_A: float
    G_eq: float
    omega_max: float
    gamma_0: float | None
    tau_A: float | None
    rigid: bool
    nonaffine: Floats
    modes: Modes
    notes: tuple[str, ...]


class Response(NamedTuple):
    nonaffine: Floats
    softening: float  # mu_A - G_eq
    doubt: float  # what the solver's shift may have added to G_eq


def ground_state(network: System, *, plane: str = "xy") -> GroundState:
    """Relax the network if need be and find its moduli. An unstable one raises InputError."""
    return ground_states(network, [plane])[0]


@waiting("finding the ground state")
def ground_states(network: System, planes: Sequence[str]) -> list[GroundState]:
    """One ground state for each plane, sharing one relaxation and one stability check."""
    for plane in planes:
        plane_first(plane, network.dimension)  # refuses an unknown one
    if not struts_of(network).strength.any():
        if not network.is_harmonic:
            raise InputError("no two beads interact at T = 0")
        raise InputError("every spring has zero stiffness: give the network's spring constants")
    network, notes = _balanced(network)
    if (pairs := network.pairs) and slope_at_cutoff(
        pairs.style, pairs.coefficients[pairs.cutoffs > 0]
    ).any():
        notes += (
            "the pair force jumps at its cut-off. At any temperature some pairs cross that, which "
            "shifts a run's moduli, by about 1% of mu_A for Lennard-Jones cut at 2.5 sigma",
        )
    solver = LinearSolver(network)
    require_stable(solver)
    responses = [nonaffine_response(network, plane, solver) for plane in planes]
    del solver  # its Hessian would double the memory of what follows
    omega_max = highest_frequency(network)
    return [
        _ground_state(network, plane, response, omega_max, notes)
        for plane, response in zip(planes, responses, strict=True)
    ]


def stress_strain(ground: GroundState, strains: ArrayLike) -> tuple[Floats, Floats]:
    """The athermal stress at each strain: after an affine deformation, and once relaxed."""
    targets = np.array(strains, dtype=np.float64, ndmin=1)
    if targets.ndim != 1 or not np.isfinite(targets).all():
        raise InputError("strains must be a list of finite numbers")
    plane = ground.plane
    affine = np.array([shear_stress(strained(ground.network, x, plane), plane) for x in targets])
    settled = np.empty_like(affine)
    for side in (np.flatnonzero(targets >= 0), np.flatnonzero(targets < 0)):
        network, reached = ground.network, 0.0
        for index in side[np.argsort(np.abs(targets[side]))]:
            try:
                network = _quasistatic(network, reached, targets[index], plane)
            except InputError as error:
                kind = "volume" if plane == DILATION else "shear"
                raise InputError(f"at a {kind} strain of {targets[index]:g}, {error}") from None
            reached = targets[index]
            settled[index] = shear_stress(network, plane)
    return affine, settled


def strained(system: System, strain: float, plane: str) -> System:
    """After an affine strain, which must leave room for the cut-off and some beads in touch."""
    result = system.sheared(strain, plane)
    if plane == DILATION:
        require_room(result)
        if result.pairs and not struts_of(result).strength.any():
            raise InputError(f"no two beads interact in a volume of {result.volume:.6g}")
    return result


def _quasistatic(network: System, start: float, end: float, plane: str) -> System:
    steps = int(np.ceil(abs(end - start) / STRAIN_STEP))
    for done in range(steps):
        step = (end - start) / steps
        network = strained(network, step / volume_ratio(start + done * step, plane), plane)
        network = relaxed(network)
    require_stable(LinearSolver(network))
    return network


def _balanced(network: System) -> tuple[System, tuple[str, ...]]:
    length = typical_length(network)
    error = imbalance(network, length)
    if BALANCED < error < ROUNDING:
        # Otherwise rounding errors would choose the side on which it slides off a saddle.
        require_stable(LinearSolver(network), flat=100 * ROUNDING)
    minimum = relaxed(network)
    moved = np.linalg.norm(minimum.positions - network.positions, axis=1).max()
    notes: tuple[str, ...] = ()
    if error >= ROUNDING or moved >= 100 * ROUNDING * length:
        notes += (
            f"not force-balanced (largest force {largest_force(network):.3g}): relaxed, "
            f"nodes moved by up to {moved:.3g}",
        )
    if imbalance(minimum, length) > BALANCED:
        notes += (
            f"a force of {largest_force(minimum):.1g} would not relax, as happens at the "
            "threshold of rigidity: a small modulus is not to be trusted",
        )
    return minimum, notes


def _modulus_scale(network: System) -> float:
    """About mu_A for an isotropic network, but positive for every network."""
    struts = struts_of(network)
    total = struts.strength @ struts.length**2
    return float(total / (network.stress_volume * network.dimension * (network.dimension + 2)))


def nonaffine_response(network: System, plane: str, solver: LinearSolver) -> Response:
    if response := response_to(network, strain_coupling(network, plane), solver):
        return response
    raise _unstable(plane, "it has no finite linear response")


def response_to(network: System, coupling: Floats, solver: LinearSolver) -> Response | None:
    """To any strain, whose xi is `coupling`. None if it is not finite."""
    force = -coupling.ravel()
    tolerance = 1e-9 * np.sqrt(_modulus_scale(network) * network.stress_volume)
    # Rounded input can tip zero modes just below 0. The larger shifts hold them still.
    for shift in (1e-13, 1e-10, 1e-8, 2 * FLAT):
        u, converged, _ = solver.solve(force, shift=shift, tolerance=tolerance)
        if converged:
            break
    else:
        return None
    # This form is stationary at the solution, so its error is of second order.
    softening = u @ (2 * force - solver.hessian @ u) / network.stress_volume
    doubt = shift * u @ (solver.diagonal * u) / network.stress_volume
    u = u.reshape(network.positions.shape)
    u -= np.average(u, axis=0, weights=network.masses)
    return Response(u, float(softening), float(doubt))


def _unstable(plane: str, symptom: str) -> InputError:
    if plane == DILATION:
        return InputError(
            f"the network is unstable under a change of volume: {symptom}. At a fixed pressure it "
            "would collapse or tear: check its tension, and its springs of negative stiffness"
        )
    return InputError(
        f"the network is unstable under {plane} shear: {symptom}. "
        "Check its compressed springs and those of negative stiffness"
    )


def _ground_state(
    network: System, plane: str, response: Response, omega_max: float, notes: tuple[str, ...]
) -> GroundState:
    scale, name = _modulus_scale(network), modulus_name(plane)
    mu_A, tau_0 = affine_modulus(network, plane), shear_stress(network, plane)
    relaxes = response.softening > 1e-12 * scale
    G_eq = mu_A - response.softening if relaxes else mu_A
    swing = np.abs(np.diff(response.nonaffine[struts_of(network).ends], axis=1)).max()
    swing /= typical_length(network)
    if response.doubt > RIGID * scale or swing > WIDEST_SWING:
        notes += (
            f"nearly free modes move nodes by {swing:.1g} spring lengths per unit strain: {name} "
            "is sensitive to rounding in the input, and holds only at the smallest strains",
        )
    if G_eq < -10 * RIGID * scale:
        raise _unstable(plane, f"{name} = {G_eq:.6g} is negative")
    rigid = G_eq > max(RIGID * scale, response.doubt)
    if not rigid:
        if abs(G_eq) > 1e-3 * RIGID * scale:
            notes += (f"{name} = {G_eq:.2g} is too small to tell from 0, and is taken as 0",)
        G_eq = 0.0
    modes, tau_A = Modes(np.empty(0), np.empty(0)), None
    if relaxes and mu_A > G_eq:
        modes = excited_modes(network, plane, mu_A - G_eq)
        tau_A = float(np.sqrt(2 * (mu_A - G_eq) / (modes.weight @ modes.omega**2)))
    if modes.unresolved > 10 * RESOLVED:
        notes += (
            f"{modes.unresolved:.0%} of mu_A - {name} relaxes through modes too soft to resolve: "
            "the harmonic theory is only approximate at long times",
        )
    return GroundState(
        network=network,
        plane=plane,
        energy=energy(network),
        pressure=pressure(network),
        tau_0=tau_0,
        mu_A=mu_A,
        G_eq=G_eq,
        omega_max=omega_max,
        gamma_0=-tau_0 / G_eq if rigid else None,
        tau_A=tau_A,
        rigid=rigid,
        nonaffine=response.nonaffine,
        modes=modes,
        notes=notes,
    )
