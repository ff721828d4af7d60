"""The thermostat's step, O, which sits between the two half drifts of the positions.

    LANGEVIN   v += -damping v + noise, for each bead by itself
    RESCALING  v += gain v, with one random gain for all beads
    NONE       nothing, which leaves the leapfrog integrator

The gain is that of Bussi, Donadio and Parrinello (J. Chem. Phys. 126, 014101). The kinetic energy
then takes an exact step of a process whose stationary distribution is the canonical one.
"""

import math

import numpy as np

from mpi_shear.kernels.beads.state import Constants, State
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    Lanes,
    address_of,
    fma,
    fnma,
    lane_sums,
    layout_of,
    load_records,
    record_of,
    sqrt,
    store_records,
    w_of,
    x_of,
    y_of,
    z_of,
    zeros,
)
from mpi_shear.kernels.noise import (
    Generator,
    cheap_noise,
    gaussian_noise,
    load_generator,
    store_generator,
    uniform,
)

_ONE_LANE = layout_of(np.float64, 1, 1)


@kernel(inline=True)
def with_friction(
    constants: Constants, state: State, group: int, velocity: Lanes, lightness: Lanes
) -> Lanes:
    """Langevin's step for one group of beads, whose inverse masses are `lightness`."""
    generators = address_of(state.noise)
    words = load_records(generators, group)
    generator = x_of(words), y_of(words), z_of(words), w_of(words)
    if constants.gaussian:
        noise, generator = gaussian_noise(generator, velocity)
    else:
        noise, generator = cheap_noise(generator, velocity)
    store_records(generators, group, record_of(*generator))
    variance = constants.temperature * constants.damping * (2 - constants.damping)
    return fma(sqrt(variance * lightness), noise, fnma(constants.damping, velocity, velocity))


@kernel(allocates=False)
def rescaling_gain(state: State, coupling: float, kinetic: float, freedom: int) -> float:
    """`kinetic` is the sum of m v^2 over kT, and `freedom` the number of degrees of freedom."""
    generator = load_generator(address_of(state.generator), zeros(_ONE_LANE))
    first, generator = _gaussian(generator)
    others, generator = _chi_squared(generator, freedom - 1)
    store_generator(address_of(state.generator), generator)
    along = math.sqrt(1 - coupling) + first * math.sqrt(coupling / kinetic)
    return math.copysign(math.sqrt(along * along + others * coupling / kinetic), along) - 1


@kernel(inline=True)
def _gaussian(generator: Generator) -> tuple[float, Generator]:
    draw, generator = gaussian_noise(generator, zeros(_ONE_LANE))
    return lane_sums(draw)[0], generator


@kernel(inline=True)
def _chi_squared(generator: Generator, count: int) -> tuple[float, Generator]:
    """The sum of that many squared Gaussians, at least 2, by Marsaglia and Tsang's rejection."""
    offset = count / 2 - 1 / 3
    while True:
        x, generator = _gaussian(generator)
        draw, generator = uniform(generator, zeros(_ONE_LANE))
        root = 1 + x / math.sqrt(9 * offset)
        cube = root * root * root
        if cube > 0:
            bound = x * x / 2 + offset * (1 - cube + math.log(cube))
            if math.log(abs(lane_sums(draw)[0])) < bound:
                return 2 * offset * cube, generator
