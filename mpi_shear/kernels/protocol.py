"""What both engines do to the strain of each lane, and how they write their samples.

Their states share the fields that are used here, and their constants `deformation`, `volume` and
`temperature`. The virials and the affine sums are the first and second derivatives of the energy by
the strain, and `volume` is that at a strain of 0.
"""

import math
from typing import Any

from mpi_shear.arrays import Floats
from mpi_shear.kernels import columns
from mpi_shear.kernels.compilation import also_in_python, kernel
from mpi_shear.kernels.deformation import LARGEST_SIZE, SMALLEST_SIZE, WALL
from mpi_shear.kernels.lanes import Lanes, address_of, store
from mpi_shear.kernels.noise import load_generator, store_generator, uniform
from mpi_shear.kernels.stage import Barostat, Stage

# Rows of the scratch array, each with one number a lane.
STEP, DRAW, FORCE_STRAIN, ENERGY, TRACE, TEMPERATURE = range(6)
SCRATCH_ROWS = 6

# mu_A and the like hardly fluctuate, and cost as much as a step to measure.
_OBSERVE_SAMPLES = 128


@kernel(inline=True)
def propose_moves(
    shared: Any, state: Any, barostat: Barostat, scratch: Floats, like: Lanes
) -> None:
    """Draw each lane's STEP, and the DRAW that will decide on it. FORCE_STRAIN is its middle."""
    generator = load_generator(address_of(state.generator), like)
    step, generator = uniform(generator, like)
    draw, generator = uniform(generator, like)
    store_generator(address_of(state.generator), generator)
    store(address_of(scratch), STEP, step * barostat.largest_step)
    store(address_of(scratch), DRAW, 0.5 + 0.5 * draw)
    for lane in range(len(state.strain)):
        if shared.deformation.size(state.strain[lane] + scratch[STEP, lane]) < WALL:
            scratch[STEP, lane], scratch[DRAW, lane] = 0.0, math.nan  # which passes no test
        scratch[FORCE_STRAIN, lane] = state.strain[lane] + scratch[STEP, lane] / 2


@kernel(inline=True)
def decide_moves(shared: Any, state: Any, barostat: Barostat, scratch: Floats) -> bool:
    """Metropolis's rule. A rejected STEP becomes 0, and the result says whether any did.

    ENERGY is the change of the potential energy. For a small move, it is found here from the
    stress at its middle.
    """
    rejected = False
    for lane in range(len(state.strain)):
        step, middle = scratch[STEP, lane], scratch[FORCE_STRAIN, lane]
        if barostat.small:
            scratch[ENERGY, lane] = state.excess_virial[0, lane] * step
        kinetic = shared.deformation.kinetic_slope(
            state.ideal_virial[0, lane], state.ideal_affine[0, lane], state.strain[lane], step
        )
        external = shared.volume * (barostat.g_ext * middle - barostat.stress[lane])
        cost = (scratch[ENERGY, lane] + (kinetic + external) * step) / shared.temperature
        # exp(-cost) > 1 - cost spares nearly every exponential.
        if scratch[DRAW, lane] <= 1 - cost or scratch[DRAW, lane] <= math.exp(-cost):
            state.accepted[lane] += 1
        else:
            scratch[STEP, lane], scratch[FORCE_STRAIN, lane] = 0.0, state.strain[lane]
            rejected = True
    return rejected


@kernel(inline=True)
def finish_small_moves(shared: Any, state: Any, scratch: Floats) -> None:
    """From the middle of each move to its end."""
    for lane in range(len(state.strain)):
        step = scratch[STEP, lane]
        state.unapplied[lane] = step / shared.deformation.size(state.strain[lane])
        state.strain[lane] += step
        state.excess_virial[0, lane] += state.excess_affine[0, lane] * step / 2
        state.ideal_virial[0, lane] += state.ideal_affine[0, lane] * step


@kernel(inline=True)
def begin_driven_step(state: Any, stage: Stage, step: int, scratch: Floats) -> None:
    """The strain advances by half steps like the velocities, and forces see it on the step."""
    elapsed = step - stage.origin
    for lane in range(len(state.strain)):
        rate = stage.phase_rate[lane]
        rise = math.sin(rate * elapsed) - math.sin(rate * (elapsed - 0.5))
        scratch[FORCE_STRAIN, lane] = state.strain[lane] + stage.amplitude[lane] * rise


@kernel(inline=True)
def finish_driven_step(shared: Any, state: Any, stage: Stage, step: int) -> None:
    for lane in range(len(state.strain)):
        rate = stage.phase_rate[lane]
        turn = (
            stage.amplitude[lane] * 2 * math.sin(rate / 2) * math.cos(rate * (step - stage.origin))
        )
        state.unapplied[lane] = turn / shared.deformation.size(state.strain[lane])
        state.strain[lane] += turn
        state.ideal_virial[0, lane] += state.ideal_affine[0, lane] * turn / 2


@also_in_python
def holds(size: float) -> bool:
    """Whether a box of this V / V_0 has neither collapsed nor blown up."""
    return SMALLEST_SIZE <= size <= LARGEST_SIZE


@also_in_python
def write_sample(shared: Any, state: Any, attempted: int, samples: Floats, slot: int) -> None:
    """`samples` has the shape (lane, plane, slot, column)."""
    lanes, planes = samples.shape[:2]
    density = 1 / shared.volume
    for lane in range(lanes):
        for plane in range(planes):
            virial = state.excess_virial[plane, lane] + state.ideal_virial[plane, lane]
            samples[lane, plane, slot, columns.STRAIN] = state.strain[lane]
            samples[lane, plane, slot, columns.STRESS] = virial * density
            for column in range(columns.OBSERVED, columns.SAMPLE_COLUMNS):
                samples[lane, plane, slot, column] = 0.0
            samples[lane, plane, slot, columns.ATTEMPTED] = attempted
            samples[lane, plane, slot, columns.ACCEPTED] = state.accepted[lane] if attempted else 0
        state.accepted[lane] = 0


@also_in_python
def is_observed(index: int) -> bool:
    """Powers of two are as well, so that even a short run has enough values for an error."""
    return index % _OBSERVE_SAMPLES == 0 or index & (index - 1) == 0


@also_in_python
def write_observation(
    shared: Any, state: Any, nodes: int, axes: int, scratch: Floats, samples: Floats, slot: int
) -> None:
    """From the state's affine sums, and TEMPERATURE, ENERGY and TRACE, the sum of r u'."""
    lanes, planes = samples.shape[:2]
    density = 1 / shared.volume
    for lane in range(lanes):
        temperature, size = scratch[TEMPERATURE, lane], shared.deformation.size(state.strain[lane])
        pressure = (nodes * temperature - scratch[TRACE, lane] / axes) * density / size
        for plane in range(planes):
            sample = samples[lane, plane, slot]
            sample[columns.OBSERVED] = 1.0
            sample[columns.AFFINE_EXCESS] = state.excess_affine[plane, lane] * density * size
            sample[columns.AFFINE_IDEAL] = state.ideal_affine[plane, lane] * density * size
            sample[columns.IDEAL_STRESS] = state.ideal_virial[plane, lane] * density
            sample[columns.TEMPERATURE] = temperature
            sample[columns.PRESSURE] = pressure
            sample[columns.ENERGY] = scratch[ENERGY, lane] / nodes
