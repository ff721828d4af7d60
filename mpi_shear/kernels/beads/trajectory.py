"""Many time steps of one replica, and the samples taken along them."""

import math
from typing import NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels import protocol
from mpi_shear.kernels.beads import angles, links, pairs
from mpi_shear.kernels.beads.cells import find_starts
from mpi_shear.kernels.beads.frame import set_frame
from mpi_shear.kernels.beads.langevin import (
    clear_forces,
    half_kick,
    measure_ideal,
    measure_temperature,
    move,
)
from mpi_shear.kernels.beads.lists import begin_list, build_list, is_stale
from mpi_shear.kernels.beads.state import (
    BLEW_UP,
    DONE,
    OVERSTRETCHED,
    VOLUME_LOST,
    Constants,
    Frame,
    Lists,
    State,
    Terms,
)
from mpi_shear.kernels.compilation import also_in_python, for_each, kernel
from mpi_shear.kernels.lanes import Layout, layout_of, zeros
from mpi_shear.kernels.protocol import FORCE_STRAIN, STEP
from mpi_shear.kernels.stage import LANGEVIN, Barostat, Stage

_ONE_LANE = layout_of(np.float64, 1, 1)

_pair_forces, _measure_pairs = for_each(pairs.pair_forces), for_each(pairs.measure_pairs)
_link_forces, _measure_links = for_each(links.link_forces), for_each(links.measure_links)
_angle_forces, _measure_angles = for_each(angles.angle_forces), for_each(angles.measure_angles)


class Replica(NamedTuple):
    layout: Layout
    constants: Constants
    terms: Terms
    state: State
    frame: Frame
    lists: Lists
    scratch: Floats  # (SCRATCH_ROWS, 1)
    sums: Floats  # (4,), of the `measure` kernels


@kernel(allocates=False)
def advance(
    replica: Replica, stage: Stage, begin: int, stop: int, moved: int, samples: Floats
) -> tuple[int, int]:
    """Take the steps after `begin` up to `stop`. Returns the step reached, and how it ended.

    After LIST_FULL, the caller builds a longer list and goes on with `moved` as that step.
    """
    layout, constants, state, scratch = (
        replica.layout,
        replica.constants,
        replica.state,
        replica.scratch,
    )
    for step in range(max(begin + 1, moved), stop + 1):
        barostat = stage.barostat_steps != 0 and step % stage.barostat_steps == 0
        if step != moved:
            leeway = stage.barostat.largest_step if barostat else 0.0
            leeway += abs(stage.amplitude[0]) * stage.phase_rate[0]
            farthest = move(layout, constants, state, replica.frame, stage)
            if is_stale(constants, state, farthest, leeway):
                status = begin_list(constants, state, replica.frame, leeway) or build(replica)
                if status != DONE:
                    return step, status

        scratch[FORCE_STRAIN, 0] = state.strain[0]
        if barostat:
            protocol.propose_moves(constants, state, stage.barostat, scratch, zeros(_ONE_LANE))
        elif stage.driven:
            protocol.begin_driven_step(state, stage, step, scratch)
        exact = barostat and not stage.barostat.small
        status = find_forces(replica, state.strain[0] if exact else scratch[FORCE_STRAIN, 0])
        if barostat and status == DONE:
            status = _settle_move(replica, stage.barostat)
        elif stage.driven:
            protocol.finish_driven_step(constants, state, stage, step)
        if not protocol.holds(constants.deformation.size(state.strain[0])):
            return step, VOLUME_LOST
        if status != DONE:
            return step, status

        if stage.sample_steps and (step - stage.origin) % stage.sample_steps == 0:
            index = (step - stage.origin) // stage.sample_steps
            slot = index - (begin - stage.origin) // stage.sample_steps - 1
            attempted = stage.sample_steps if stage.barostat_steps else 0
            record(replica, stage.thermostat, index, attempted, samples, slot)
    return stop, DONE


@also_in_python
def build(replica: Replica) -> int:
    status, start_of = DONE, replica.lists.start_of
    if len(replica.terms.pairs):
        status = build_list(
            replica.layout, replica.constants, replica.state, replica.frame, replica.lists
        )
    find_starts(replica.terms.links, (start_of,))
    find_starts(replica.terms.angles, (start_of,))
    return status


@also_in_python
def find_forces(replica: Replica, strain: float) -> int:
    """And the stress, with the box at `strain`."""
    layout, terms, state, frame = replica.layout, replica.terms, replica.state, replica.frame
    deformation = replica.constants.deformation
    set_frame(replica.constants, state, frame, strain)
    clear_forces(state)
    faults = _link_forces(terms.links, (layout, deformation, state, frame))
    faults += _angle_forces(terms.angles, (layout, deformation, state, frame))
    _pair_forces(terms.pairs, (layout, deformation, state, frame, replica.lists))
    state.excess_virial[0, 0] *= deformation.rate(strain)
    measure_ideal(layout, replica.constants, state)
    if faults:
        return OVERSTRETCHED
    size = deformation.size(state.strain[0])
    for plane in range(len(state.ideal_affine)):
        kinetic = (state.ideal_affine[plane, 0] * size + abs(state.ideal_virial[plane, 0])) * size
        if not kinetic < replica.constants.kinetic_limit:  # written so that NaN fails too
            return BLEW_UP
    return DONE


@also_in_python
def measure(replica: Replica, strain: float) -> float:
    """Fill `sums` and the excess part of mu_A. Returns the energy that the dynamics feels."""
    layout, terms, state, frame = replica.layout, replica.terms, replica.state, replica.frame
    deformation = replica.constants.deformation
    set_frame(replica.constants, state, frame, strain)
    sums = replica.sums
    for index in range(len(sums)):
        sums[index] = 0.0
    for plane in range(len(state.excess_affine)):
        state.excess_affine[plane, 0] = 0.0
    broken = _measure_links(terms.links, (layout, deformation, state, frame, sums))
    _measure_angles(terms.angles, (layout, deformation, state, frame, sums))
    _measure_pairs(terms.pairs, (layout, deformation, state, frame, replica.lists, sums))
    state.excess_affine[0, 0] *= deformation.rate(strain) * deformation.rate(strain)
    return math.inf if broken else sums[links.SHIFTED_ENERGY]


@kernel(inline=True)
def _settle_move(replica: Replica, barostat: Barostat) -> int:
    """Accept or reject the strain move, and leave the forces right for what comes of it."""
    layout, constants, state, scratch = (
        replica.layout,
        replica.constants,
        replica.state,
        replica.scratch,
    )
    if not barostat.small:
        after = measure(replica, state.strain[0] + scratch[STEP, 0])
        scratch[protocol.ENERGY, 0] = after - measure(replica, state.strain[0])
    rejected, status = protocol.decide_moves(constants, state, barostat, scratch), DONE
    if barostat.small:
        if rejected:
            status = find_forces(replica, state.strain[0])
        protocol.finish_small_moves(constants, state, scratch)
    elif not rejected:
        half_kick(layout, constants, state, 1.0, scratch[STEP, 0])
        state.strain[0] += scratch[STEP, 0]
        status = forces_on_the_step(replica)
    return status


@also_in_python
def forces_on_the_step(replica: Replica) -> int:
    """For velocities that are on the step. State keeps them half a kick before it."""
    status = find_forces(replica, replica.state.strain[0])
    half_kick(replica.layout, replica.constants, replica.state, -1.0, 0.0)
    measure_ideal(replica.layout, replica.constants, replica.state)
    return status


@also_in_python
def record(
    replica: Replica, thermostat: int, index: int, attempted: int, samples: Floats, slot: int
) -> None:
    constants, state, scratch, sums = (
        replica.constants,
        replica.state,
        replica.scratch,
        replica.sums,
    )
    protocol.write_sample(constants, state, attempted, samples, slot)
    if protocol.is_observed(index):
        energy = measure(replica, state.strain[0])
        scratch[protocol.ENERGY, 0] = energy if constants.shifted else energy + sums[links.SHIFT]
        scratch[protocol.TRACE, 0] = sums[links.TRACE]
        moving, axes = constants.beads - (thermostat != LANGEVIN), len(replica.layout)
        scratch[protocol.TEMPERATURE, 0] = measure_temperature(replica.layout, state, moving)
        protocol.write_observation(
            constants, state, constants.beads, moving, axes, scratch, samples, slot
        )
