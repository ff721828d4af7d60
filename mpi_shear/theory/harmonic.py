"""Exact answers for the linearised network: about a ground state, T -> 0, no ideal parts.

With Langevin friction zeta, and w_k = c_k^2 / omega_k^2, the modulus at Laplace frequency s is

    M(s) = mu_A - sum w_k omega_k^2 / (omega_k^2 + zeta s + s^2)        G*(omega) = M(i omega)

A barostat with small steps moves the strain with mobility D / 2. The susceptibilities are then

    F = M + G_ext + 2 s / D
    chi_gamma_gamma = 1 / F      chi_gamma_tau = M / F      chi_tau_tau = M^2 / F + mu_A - M

By the fluctuation-dissipation theorem mu = chi(0), and chi(s) / s is the transform of
g(t) = mu - C(t).
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.box import modulus_name
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.theory.laplace import CHUNK, Complexes, contour, invert
from mpi_shear.theory.modes import MOST_STEPS, STEPS, Modes, excited_modes

# n Lanczos steps leave an error of order exp(-2 n zeta / omega_max) in G*(omega).
STEPS_PER_QUALITY = 4.0


class _Modulus:
    """M(s) of one ground state at one friction. It keeps its values on each contour."""

    def __init__(self, ground: GroundState, friction: float) -> None:
        self.G_eq, self.friction = ground.G_eq, friction
        self.modes = _modes_for(ground, friction)
        self._contours: dict[float, tuple[Complexes, ...]] = {}

    def at(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """M and mu_A - M, each from its own sum so that neither loses digits where it is small."""
        squares, weight = self.modes.omega**2, self.modes.weight
        inertia = s * (s + self.friction)
        columns = np.column_stack([weight, weight * squares])
        parts = np.array_split(inertia, 1 + len(s) * len(squares) // CHUNK)
        sums = np.concatenate([1 / (part[:, None] + squares) @ columns for part in parts])
        return self.G_eq + inertia * sums[:, 0], sums[:, 1]

    def on_contour(self, longest: float) -> tuple[Complexes, ...]:
        """s, ds, M and mu_A - M. A barostat leaves the poles within the same bounds."""
        if longest not in self._contours:
            highest = self.modes.omega.max(initial=0.0)
            s, ds = contour(longest, damping=self.friction / 2, frequency=highest)
            self._contours[longest] = (s, ds, *self.at(s))
        return self._contours[longest]


@dataclass(frozen=True, eq=False)
class Correlations:
    """Rows are gamma_gamma, gamma_tau and tau_tau, all scaled by beta V.

    `decaying_integral` is the integral over time of C(t) - C(infinity).
    """

    mu: Floats
    decaying_integral: Floats
    _modulus: _Modulus = field(repr=False)
    _g_ext: float = field(repr=False)
    _mobility: float = field(repr=False)

    def C(self, time: ArrayLike) -> Floats:
        return self.mu[:, None] - self.g(time)

    def g(self, time: ArrayLike) -> Floats:
        return self._inverse(_non_negative("times", time), power=1)

    def mubar(self, window: ArrayLike) -> Floats:
        """(2 / t^2) times the integral of (t - s) g(s) from 0 to t."""
        time = _non_negative("windows", window)
        return 2 * self._inverse(time, power=3) / np.where(time > 0, time, 1.0) ** 2

    def _inverse(self, time: Floats, power: int) -> Floats:
        def integrand(longest: float) -> tuple[Complexes, Complexes]:
            s, ds, modulus, softening = self._modulus.on_contour(longest)
            chi = np.zeros((3, len(s)), dtype=np.complex128)
            if self._mobility:
                chi += modulus ** np.arange(3)[:, None] / (
                    modulus + self._g_ext + s / self._mobility
                )
            chi[2] += softening
            return s, chi * ds / s**power

        return invert(integrand, time, rows=3)


def correlations(
    ground: GroundState, *, friction: float, g_ext: float, strain_diffusion: float
) -> Correlations:
    """`g_ext` is infinite for lambda = 1. `strain_diffusion` is D, and 0 for quenched strains."""
    _non_negative("strain_diffusion", strain_diffusion)
    if not g_ext > -ground.G_eq:
        raise InputError(
            f"g_ext = {g_ext:g} leaves the strain unbounded: it must exceed "
            f"-{modulus_name(ground.plane)} = {-ground.G_eq + 0.0:g}"
        )
    modulus = _modulus(ground, friction)
    compliance = 1 / (ground.G_eq + g_ext)
    mu = compliance * ground.G_eq ** np.arange(3.0)
    mu[2] += modulus.modes.weight.sum()
    viscosity = friction * modulus.modes.weight @ modulus.modes.omega**-2.0  # M'(0)
    mobility = strain_diffusion / 2 if compliance else 0.0
    integral = np.array([0.0, 0.0, viscosity])
    if mobility:  # -chi'(0)
        slow = np.array([compliance, ground.G_eq * compliance])
        fast = np.array([compliance, -g_ext * compliance])
        products = np.outer(slow, slow) / mobility + np.outer(fast, fast) * viscosity
        integral = products[np.triu_indices(2)]
    return Correlations(mu, integral, modulus, g_ext, mobility)


def relaxation_modulus(ground: GroundState, friction: float, time: ArrayLike) -> Floats:
    """G(t) = mu_A - g_tau_tau(t) at fixed strain."""
    fixed = correlations(ground, friction=friction, g_ext=math.inf, strain_diffusion=0.0)
    return ground.mu_A - fixed.g(time)[2]


def complex_modulus(ground: GroundState, friction: float, omega: ArrayLike) -> Complexes:
    """G' + i G''."""
    s = _non_negative("omega", omega).astype(np.complex128) * 1j
    return _modulus(ground, friction).at(s)[0]


def acceptance(move: float) -> float:
    """The share of strain moves accepted, for move = dgamma_max sqrt(beta V (mu_A + G_ext)).

    A step of x standard deviations is accepted with probability erfc(|x| / sqrt(8)).
    """
    _non_negative("the strain move", move)
    z = move / math.sqrt(8)
    return math.erfc(z) - math.expm1(-z * z) / (z * math.sqrt(math.pi)) if z else 1.0


def slowest_time(ground: GroundState, friction: float, share: float = 0.02) -> float:
    """When the envelope of G(t) - G_eq falls below `share` of mu_A - G_eq; 0 if none relaxes."""
    modes = ground.modes
    return _time_below(
        lambda time: float(modes.weight @ _envelopes(modes.omega, friction, time)[0]),
        share,
        total=modes.weight.sum(),
        friction=friction,
    )


def equilibration_time(ground: GroundState, friction: float, tolerance: float) -> float:
    """When a start from the minimum, with velocities at 2 T, is within `tolerance` of equilibrium.

    A mode's variances of position and velocity are then off by their own normalised
    autocorrelations at 2 t. The temperature involves all modes, taken as a Debye spectrum.
    """
    debye = np.linspace(0, ground.omega_max, 65)[1:]
    density = debye ** (ground.network.dimension - 1)
    kinetic = _time_below(
        lambda time: float(density @ _envelopes(debye, friction, time)[1]),
        tolerance,
        total=density.sum(),
        friction=friction,
    )
    return max(kinetic, slowest_time(ground, friction, tolerance)) / 2


@lru_cache(maxsize=3)
def _modulus(ground: GroundState, friction: float) -> _Modulus:
    _non_negative("friction", friction)
    return _Modulus(ground, friction)


def _modes_for(ground: GroundState, friction: float) -> Modes:
    """The ground state's modes, refined where the friction is too low to blur them."""
    modes = ground.modes
    if not modes.omega.size or ground.network.positions.size <= STEPS:
        return modes
    needed = STEPS_PER_QUALITY * modes.omega[-1] / friction if friction else math.inf
    if needed <= STEPS:
        return modes
    if min(needed / 2, ground.network.positions.size) > MOST_STEPS:
        warnings.warn(
            f"at friction {friction:g} the harmonic theory cannot resolve single modes: it is "
            f"exact only up to t = {3 * MOST_STEPS / modes.omega[-1]:.3g}, and G' and G'' are "
            "approximate",
            stacklevel=2,
        )
    steps = math.ceil(min(needed, MOST_STEPS))
    return excited_modes(ground.network, ground.plane, float(modes.weight.sum()), steps)


def _envelopes(omega: Floats, friction: float, time: float) -> tuple[Floats, Floats]:
    """Falling bounds on each mode's normalised autocorrelations of position and of velocity."""
    half = friction / 2
    split = np.maximum(np.sqrt(np.abs((omega - half) * (omega + half))), 1e-12 * half)
    ringing = np.minimum(omega / split, 1 + half * time) * math.exp(-half * time)
    fast = half + split
    slow = omega**2 / fast
    shared = -slow * np.exp(-slow * time) * np.expm1(-2 * split * time) / (2 * split)
    return (
        np.where(omega > half, ringing, np.exp(-slow * time) + shared),
        np.where(omega > half, ringing, np.exp(-fast * time) + shared),
    )


def _time_below(
    falling: Callable[[float], float], share: float, *, total: float, friction: float
) -> float:
    """When `falling`, which starts at `total`, reaches `share` of it."""
    if not 0 < friction < math.inf:
        raise InputError(f"friction must be positive for anything to relax, not {friction:g}")
    if not share > 0:
        raise InputError(f"a tolerance must be positive, not {share:g}")
    if share >= 1 or not total:
        return 0.0
    early, late = 0.0, 1 / friction
    while falling(late) > share * total:
        early, late = late, 2 * late
    for _ in range(30):
        middle = (early + late) / 2
        early, late = (middle, late) if falling(middle) > share * total else (early, middle)
    return late


def _non_negative(name: str, values: ArrayLike) -> Floats:
    array = np.array(values, dtype=np.float64).ravel()
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{name} must be finite and not negative")
    return array
