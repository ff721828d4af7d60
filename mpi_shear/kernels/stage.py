"""What a protocol asks of an engine for a stretch of steps."""

from typing import NamedTuple

from mpi_shear.arrays import Floats

LANGEVIN, RESCALING, NONE = range(3)  # the thermostats


class Barostat(NamedTuple):
    """Metropolis moves of the strain, in the external field

        U_ext / V_0 = -tau_ext (gamma - gamma_ext) + G_ext (gamma - gamma_ext)^2 / 2.

    A move is canonical, as deformation.py describes. It sits in the middle of the step's kick,
    which keeps the splitting symmetric.
    """

    largest_step: float
    small: bool  # whether the middle of a move can stand for the mean over it
    g_ext: float
    stress: Floats  # (copies,), -dU_ext/dgamma / V_0 at the reference strain


class Stage(NamedTuple):
    """What acts on the strain and on the temperature, and how often samples are taken."""

    origin: int  # the step of the first sample
    sample_steps: int  # 0: no samples
    barostat_steps: int  # steps from one strain move to the next; 0: no barostat
    barostat: Barostat
    driven: bool  # whether the strain follows amplitude * sin(phase_rate * (step - origin))
    amplitude: Floats  # (copies,)
    phase_rate: Floats  # (copies,)
    thermostat: int = LANGEVIN
    coupling: float = 0.0  # of RESCALING: 1 - exp(-timestep / its time)
