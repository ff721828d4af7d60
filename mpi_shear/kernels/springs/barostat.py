"""One time step with a Metropolis move of the strain."""

from mpi_shear.arrays import Floats
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import Layout, convert, x_of, zeros
from mpi_shear.kernels.protocol import (
    ENERGY,
    FORCE_STRAIN,
    STEP,
    decide_moves,
    finish_small_moves,
    propose_moves,
)
from mpi_shear.kernels.springs.affine import energy_change
from mpi_shear.kernels.springs.langevin import half_kick, measure_ideal, sweep
from mpi_shear.kernels.springs.state import Mesh, State
from mpi_shear.kernels.stage import Barostat


@kernel
def barostat_step(
    layout: Layout, mesh: Mesh, state: State, barostat: Barostat, scratch: Floats
) -> None:
    propose_moves(mesh, state, barostat, scratch, convert(x_of(zeros(layout)), scratch))
    if barostat.small:
        # One pass serves the move and the step, unless the move is rejected.
        sweep(layout, mesh, state, scratch[FORCE_STRAIN], True)
        if decide_moves(mesh, state, barostat, scratch):
            sweep(layout, mesh, state, scratch[FORCE_STRAIN], False)
        finish_small_moves(mesh, state, scratch)
    else:
        sweep(layout, mesh, state, state.strain, True)
        energy_change(layout, mesh, state, scratch[STEP], scratch[ENERGY])
        decide_moves(mesh, state, barostat, scratch)
        impose_strain(layout, mesh, state, scratch[STEP])


@kernel
def impose_strain(layout: Layout, mesh: Mesh, state: State, steps: Floats) -> None:
    """A canonical affine strain of any size, right after a step at fixed strain."""
    half_kick(layout, mesh, state, 1.0, steps)
    for lane in range(len(steps)):
        state.strain[lane] += steps[lane]
        state.unapplied[lane] = 0.0
    sweep(layout, mesh, state, state.strain, False)
    # The velocities are now on the step, but State keeps them half a kick before it.
    half_kick(layout, mesh, state, -1.0, state.unapplied)
    measure_ideal(layout, mesh, state)
