"""Many time steps, and the samples taken along them."""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import protocol
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import Layout
from mpi_shear.kernels.springs.affine import measure_affine, measure_energy
from mpi_shear.kernels.springs.barostat import barostat_step
from mpi_shear.kernels.springs.langevin import measure_temperature, recentre, sweep
from mpi_shear.kernels.springs.state import Mesh, State
from mpi_shear.kernels.stage import Stage

_RECENTRE_STEPS = 4096


def start(layout: Layout, mesh: Mesh, state: State) -> None:
    """Derive the rest of the state from the displacements, velocities and strain."""
    sweep(layout, mesh, state, state.strain, False)
    measure_affine(layout, mesh, state)


@kernel
def advance(
    layout: Layout, mesh: Mesh, state: State, stage: Stage, begin: int, stop: int, samples: Floats
) -> tuple[int, int]:
    """Take the steps after `begin` up to `stop`, and fill `samples`.

    Returns the step reached, and the lane that blew up or collapsed there or else -1.
    """
    lanes = len(state.strain)
    scratch = np.empty((protocol.SCRATCH_ROWS, lanes))
    slot = 0
    for step in range(begin + 1, stop + 1):
        if step % _RECENTRE_STEPS == 0:
            recentre(layout, mesh, state)
        if stage.barostat_steps and step % stage.barostat_steps == 0:
            barostat_step(layout, mesh, state, stage.barostat, scratch)
        elif stage.driven:
            protocol.begin_driven_step(state, stage, step, scratch)
            sweep(layout, mesh, state, scratch[protocol.FORCE_STRAIN], True)
            protocol.finish_driven_step(mesh, state, stage, step)
        else:
            sweep(layout, mesh, state, state.strain, True)
            for lane in range(lanes):
                state.unapplied[lane] = 0.0

        for lane in range(lanes):
            size = mesh.deformation.size(state.strain[lane])
            kinetic = state.ideal_affine[0, lane] * size * size
            if not (kinetic < mesh.kinetic_limit and protocol.holds(size)):  # NaN fails too
                return step, lane
        if stage.sample_steps and (step - stage.origin) % stage.sample_steps == 0:
            index = (step - stage.origin) // stage.sample_steps
            attempted = stage.sample_steps if stage.barostat_steps else 0
            record(layout, mesh, state, index, attempted, samples, slot)
            slot += 1
    return stop, -1


@kernel
def record(
    layout: Layout, mesh: Mesh, state: State, index: int, attempted: int, samples: Floats, slot: int
) -> None:
    """Write sample number `index` into `slot`."""
    protocol.write_sample(mesh, state, attempted, samples, slot)
    if protocol.is_observed(index):
        scratch, nodes = np.empty((protocol.SCRATCH_ROWS, len(samples))), len(mesh.node_constants)
        measure_temperature(layout, mesh, state, scratch[protocol.TEMPERATURE])
        measure_affine(layout, mesh, state)
        measure_energy(layout, mesh, state, scratch[protocol.ENERGY], scratch[protocol.TRACE])
        protocol.write_observation(mesh, state, nodes, nodes, len(layout), scratch, samples, slot)
