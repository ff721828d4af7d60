"""How the strain moves within a segment, decided after the forces of a step and made at its end.

The barostat needs no Metropolis test, and so no second force. At fixed fractional positions the
enthalpy is harmonic in the strain, with the curvature V K, where K = mu_A + G_ext. A move is an
exact step of the diffusion in that well, with the stress tau of the moment:

    gamma -> gamma - (1 - d) (tau - tau_ext + G_ext gamma) / K + sqrt((1 - d^2) kT / (V K)) xi

Here d = exp(-D K V t / kT) for the time t between moves, and xi is a Gaussian number.
"""

import math
from typing import NamedTuple

from mpi_shear.arrays import Floats


class Diffusion(NamedTuple):
    every: int  # steps from one move to the next
    spread: float  # 2 D t
    stiffness: float  # K
    beta_volume: float
    g_ext: float
    stress: float
    draws: Floats  # xi, for each step of the segment

    def after(self, step: int, strain: float, stress: float, size: float) -> float:
        """The next strain. `step` counts from the segment's start, and `size` is V / V_0."""
        stiffness = (self.stiffness - self.g_ext) / size + self.g_ext
        decay = self.spread / 2 * stiffness * self.beta_volume
        pull = (stress - self.stress + self.g_ext * strain) / stiffness
        variance = -math.expm1(-2 * decay) / (stiffness * self.beta_volume)
        return strain + math.expm1(-decay) * pull + math.sqrt(variance) * float(self.draws[step])


class Drive(NamedTuple):
    strains: Floats  # at each step of the segment, from its start to one beyond its end
    every: int = 1

    def after(self, step: int, strain: float, stress: float, size: float) -> float:
        return float(self.strains[step + 1])


Straining = Diffusion | Drive
