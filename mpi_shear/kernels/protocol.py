"""What both engines do to the strain of each copy, and how they write their samples.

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

# Rows of the scratch array, each with one number a copy.
STEP, DRAW, FORCE_STRAIN, ENERGY, TRACE, TEMPERATURE = range(6)
SCRATCH_ROWS = 6

# mu_A and the like hardly fluctuate, and cost as much as a step to measure.
_OBSERVE_SAMPLES = 128


@kernel(inline=True)
def propose_moves(
    shared: Any, state: Any, barostat: Barostat, scratch: Floats, like: Lanes
) -> None:
    """Draw each copy's STEP, and the DRAW that will decide on it. FORCE_STRAIN is its middle."""
    generator = load_generator(address_of(state.generator), like)
    step, generator = uniform(generator, like)
    draw, generator = uniform(generator, like)
    store_generator(address_of(state.generator), generator)
    store(address_of(scratch), STEP, step * barostat.largest_step)
    store(address_of(scratch), DRAW, 0.5 + 0.5 * draw)
    for copy in range(len(state.strain)):
        if shared.deformation.size(state.strain[copy] + scratch[STEP, copy]) < WALL:
            scratch[STEP, copy], scratch[DRAW, copy] = 0.0, math.nan  # which passes no test
        scratch[FORCE_STRAIN, copy] = state.strain[copy] + scratch[STEP, copy] / 2


@kernel(inline=True)
def decide_moves(shared: Any, state: Any, barostat: Barostat, scratch: Floats) -> bool:
    """Metropolis's rule. A rejected STEP becomes 0, and the result says whether any did.

    ENERGY is the change of the potential energy. For a small move, it is found here from the
    stress at its middle.
    """
    rejected = False
    for copy in range(len(state.strain)):
        step, middle = scratch[STEP, copy], scratch[FORCE_STRAIN, copy]
        if barostat.small:
            scratch[ENERGY, copy] = state.excess_virial[0, copy] * step
        kinetic = shared.deformation.kinetic_slope(
            state.ideal_virial[0, copy], state.ideal_affine[0, copy], state.strain[copy], step
        )
        external = shared.volume * (barostat.g_ext * middle - barostat.stress[copy])
        cost = (scratch[ENERGY, copy] + (kinetic + external) * step) / shared.temperature
        # exp(-cost) > 1 - cost spares nearly every exponential.
        if scratch[DRAW, copy] <= 1 - cost or scratch[DRAW, copy] <= math.exp(-cost):
            state.accepted[copy] += 1
        else:
            scratch[STEP, copy], scratch[FORCE_STRAIN, copy] = 0.0, state.strain[copy]
            rejected = True
    return rejected


@kernel(inline=True)
def finish_small_moves(shared: Any, state: Any, scratch: Floats) -> None:
    """From the middle of each move to its end."""
    for copy in range(len(state.strain)):
        step = scratch[STEP, copy]
        state.unapplied[copy] = step / shared.deformation.size(state.strain[copy])
        state.strain[copy] += step
        state.excess_virial[0, copy] += state.excess_affine[0, copy] * step / 2
        state.ideal_virial[0, copy] += state.ideal_affine[0, copy] * step


@kernel(inline=True)
def begin_driven_step(state: Any, stage: Stage, step: int, scratch: Floats) -> None:
    """The strain advances by half steps like the velocities, and forces see it on the step."""
    elapsed = step - stage.origin
    for copy in range(len(state.strain)):
        rate = stage.phase_rate[copy]
        rise = math.sin(rate * elapsed) - math.sin(rate * (elapsed - 0.5))
        scratch[FORCE_STRAIN, copy] = state.strain[copy] + stage.amplitude[copy] * rise


@kernel(inline=True)
def finish_driven_step(shared: Any, state: Any, stage: Stage, step: int) -> None:
    for copy in range(len(state.strain)):
        rate = stage.phase_rate[copy]
        turn = (
            stage.amplitude[copy] * 2 * math.sin(rate / 2) * math.cos(rate * (step - stage.origin))
        )
        state.unapplied[copy] = turn / shared.deformation.size(state.strain[copy])
        state.strain[copy] += turn
        state.ideal_virial[0, copy] += state.ideal_affine[0, copy] * turn / 2


@also_in_python
def holds(size: float) -> bool:
    """Whether a box of this V / V_0 has neither collapsed nor blown up."""
    return SMALLEST_SIZE <= size <= LARGEST_SIZE


@also_in_python
def write_sample(shared: Any, state: Any, attempted: int, samples: Floats, slot: int) -> None:
    """`samples` has the shape (copy, plane, slot, column)."""
    copies, planes = samples.shape[:2]
    density = 1 / shared.volume
    for copy in range(copies):
        for plane in range(planes):
            virial = state.excess_virial[plane, copy] + state.ideal_virial[plane, copy]
            samples[copy, plane, slot, columns.STRAIN] = state.strain[copy]
            samples[copy, plane, slot, columns.STRESS] = virial * density
            for column in range(columns.OBSERVED, columns.SAMPLE_COLUMNS):
                samples[copy, plane, slot, column] = 0.0
            samples[copy, plane, slot, columns.ATTEMPTED] = attempted
            samples[copy, plane, slot, columns.ACCEPTED] = state.accepted[copy] if attempted else 0
        state.accepted[copy] = 0


@also_in_python
def is_observed(index: int) -> bool:
    """Powers of two are as well, so that even a short run has enough values for an error."""
    return index % _OBSERVE_SAMPLES == 0 or index & (index - 1) == 0


@also_in_python
def write_observation(
    shared: Any,
    state: Any,
    nodes: int,
    moving: int,
    axes: int,
    scratch: Floats,
    samples: Floats,
    slot: int,
) -> None:
    """From the state's affine sums, and TEMPERATURE, ENERGY and TRACE, the sum of r u'.

    The kinetic energy is that of `moving` of the nodes.
    """
    copies, planes = samples.shape[:2]
    density = 1 / shared.volume
    for copy in range(copies):
        temperature, size = scratch[TEMPERATURE, copy], shared.deformation.size(state.strain[copy])
        pressure = (moving * temperature - scratch[TRACE, copy] / axes) * density / size
        for plane in range(planes):
            sample = samples[copy, plane, slot]
            sample[columns.OBSERVED] = 1.0
            sample[columns.AFFINE_EXCESS] = state.excess_affine[plane, copy] * density * size
            sample[columns.AFFINE_IDEAL] = state.ideal_affine[plane, copy] * density * size
            sample[columns.IDEAL_STRESS] = state.ideal_virial[plane, copy] * density
            sample[columns.TEMPERATURE] = temperature
            sample[columns.PRESSURE] = pressure
            sample[columns.ENERGY] = scratch[ENERGY, copy] / nodes
