"""A ground state followed through quasistatic shear or dilation."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.box import volume_ratio
from mpi_shear.model.energy import affine_modulus, energy_change, forces, shear_stress
from mpi_shear.model.system import System
from mpi_shear.theory.ground_state import GroundState, nonaffine_response, strained
from mpi_shear.theory.linear_solver import LinearSolver
from mpi_shear.theory.minimum import relaxed

STEP = 0.005
# Strains beyond this are outside the linear response of most networks.
LINEAR_STRAIN = 0.02
# Of a strain that is solved for. Rounding makes it the same on nearly all machines.
_DECIMALS = 11
_MOST_TRIALS = 400


class Station(NamedTuple):
    """The minimum at one strain, and its response to a strain of its own.

    Along a path of dilation, the stress thus has the slope modulus / (1 + strain).
    """

    system: System
    nonaffine: Floats
    stress: float
    modulus: float


class StrainPath:
    """Each strain is reached through the multiples of STEP before it.

    Its minimum thus does not depend on which strains were asked for earlier, even where the
    network rearranges on the way. A dilation counts from the ground state: V / V_0 - 1.
    """

    def __init__(self, ground: GroundState) -> None:
        self._plane, system = ground.plane, ground.network
        stress = relaxed_stress(system, ground.nonaffine, ground.plane)
        self._steps = {0: Station(system, ground.nonaffine, stress, ground.G_eq)}
        self._last = 0.0, self._steps[0]

    def at(self, strain: float) -> Station:
        if strain != self._last[0]:
            steps, side = int(strain / STEP), int(math.copysign(1, strain))
            try:
                for step in range(side, steps + side, side):
                    if step not in self._steps:
                        self._steps[step] = self._further(step - side, side * STEP)
                self._last = strain, self._further(steps, strain - steps * STEP)
            except InputError as error:
                raise InputError(f"on the way to a strain of {strain:.3g}, {error}") from None
        return self._last[1]

    def balance(
        self, start: float, tau_ext: float, gamma_ext: float, g_ext: Callable[[float], float]
    ) -> float:
        """The strain at which the stress meets the external field's. `g_ext` takes the modulus.

        This is Newton's method. A rearrangement only ever releases stress, so a change of sign
        always brackets a true solution.
        """
        strain, low, high = start, -math.inf, math.inf
        for _ in range(_MOST_TRIALS):
            station = self.at(strain)
            spring = g_ext(station.modulus)
            pull = tau_ext - spring * (strain - gamma_ext) - station.stress
            stiffness = station.modulus / volume_ratio(strain, self._plane) + spring
            step = pull / stiffness if stiffness > 0 else math.copysign(STEP, pull)
            low, high = (strain, high) if pull > 0 else (low, strain)
            if min(abs(step), high - low) < 10.0 ** (1 - _DECIMALS):
                return strain
            strain += max(-STEP, min(step, STEP))
            strain = round(strain if low < strain < high else (low + high) / 2, _DECIMALS)
            if abs(strain) >= 1:
                break
        raise InputError(f"the network cannot hold that stress up to a strain of {strain:.3g}")

    def _further(self, step: int, rise: float) -> Station:
        station, strain = self._steps[step], rise / volume_ratio(step * STEP, self._plane)
        if not strain:
            return station
        system = relaxed(first_order(station.system, station.nonaffine, strain, self._plane))
        response = nonaffine_response(system, self._plane, LinearSolver(system))
        return Station(
            system,
            response.nonaffine,
            relaxed_stress(system, response.nonaffine, self._plane),
            affine_modulus(system, self._plane) - response.softening,
        )


def first_order(system: System, nonaffine: Floats, strain: float, plane: str) -> System:
    """A minimum after a further `strain`, relaxed to first order where that can be trusted."""
    affine = strained(system, strain, plane)
    guess = system.moved(system.positions + strain * nonaffine).sheared(strain, plane)
    # Soft modes take the linear response far beyond where it holds.
    lower = energy_change(affine, guess.positions - affine.positions) <= 0
    return guess if lower and abs(strain) <= LINEAR_STRAIN else affine


def relaxed_stress(system: System, nonaffine: Floats, plane: str) -> float:
    """The stress, once the forces that are left have relaxed to first order."""
    unrelaxed = float((nonaffine * forces(system)).sum())
    return shear_stress(system, plane) - unrelaxed / system.stress_volume
