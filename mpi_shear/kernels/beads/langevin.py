"""Moving the beads, by the splitting that kernels/springs/langevin.py describes."""

import math

from mpi_shear.kernels.beads.frame import in_space, rows_of, set_frame, times
from mpi_shear.kernels.beads.links import add_lanes
from mpi_shear.kernels.beads.state import Constants, Frame, State
from mpi_shear.kernels.beads.thermostat import rescaling_gain, with_friction
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import undeform
from mpi_shear.kernels.lanes import (
    WIDTH,
    Lanes,
    Layout,
    address_of,
    axes_of,
    convert,
    dot,
    fma,
    lane_maxima,
    lane_sums,
    leading,
    load_records,
    select_below,
    store_records,
    to_fixed_point,
    w_of,
    with_leading,
    x_of,
    zeros,
)
from mpi_shear.kernels.stage import LANGEVIN, RESCALING, Stage


@kernel(allocates=False)
def move(layout: Layout, constants: Constants, state: State, frame: Frame, stage: Stage) -> float:
    """One step, up to its forces. Returns the largest displacement since the list was built."""
    set_frame(constants, state, frame, state.strain[0])
    vector = zeros(layout)
    scalar = x_of(vector)
    positions, velocities = address_of(state.position), address_of(state.velocity)
    to_space, from_space = rows_of(frame.to_space, vector), rows_of(frame.from_space, vector)
    half_step = scalar + constants.timestep / 2
    turn, farthest = _turn(constants, state, state.unapplied[0], vector), scalar
    gain = 0.0
    if stage.thermostat == RESCALING:
        total = convert(scalar, state.strain)
        for group in range(len(state.position) // WIDTH):
            record = load_records(velocities, group)
            before = _fully_kicked(
                state, group, record, half_step * _inverse_mass(record), turn, vector
            )
            total += convert(w_of(record) * dot(before, before), total)
        kinetic, freedom = lane_sums(total)[0], axes_of(vector) * (constants.beads - 1)
        gain = rescaling_gain(state, stage.coupling, kinetic / constants.temperature, freedom)

    for group in range(len(state.position) // WIDTH):
        record = load_records(velocities, group)
        lightness = _inverse_mass(record)
        before = _fully_kicked(state, group, record, half_step * lightness, turn, vector)
        if stage.thermostat == LANGEVIN:
            after = with_friction(constants, state, group, before, lightness)
        else:
            after = fma(gain, before, before)
        store_records(velocities, group, with_leading(record, after))

        position = load_records(positions, group)
        drift = to_fixed_point(times(half_step * (before + after), from_space))
        position = with_leading(position, leading(position, vector) + drift)
        store_records(positions, group, position)
        moved = in_space(position - load_records(address_of(state.listed), group), to_space)
        farthest = select_below(farthest, dot(moved, moved), dot(moved, moved), farthest)
    state.unapplied[0] = 0.0
    return math.sqrt(lane_maxima(farthest)[0])


@kernel(allocates=False)
def clear_forces(state: State) -> None:
    forces = address_of(state.force)
    for index in range(state.force.size):
        forces[index] = 0.0
    for plane in range(len(state.excess_virial)):
        state.excess_virial[plane, 0] = 0.0


@kernel(allocates=False)
def half_kick(layout: Layout, constants: Constants, state: State, sign: float, turn: float) -> None:
    """Add `sign` times half a kick to the velocities, and then the strain step `turn`."""
    vector, velocities = zeros(layout), address_of(state.velocity)
    amount = _turn(constants, state, turn / constants.deformation.size(state.strain[0]), vector)
    for group in range(len(state.position) // WIDTH):
        record = load_records(velocities, group)
        velocity, _ = _kicked(state, group, record, sign * constants.timestep / 2, vector)
        store_records(velocities, group, with_leading(record, undeform(velocity, amount)))


@kernel(allocates=False)
def measure_ideal(layout: Layout, constants: Constants, state: State) -> None:
    """The ideal parts of the stress and of mu_A, from the velocities on the step."""
    vector, deformation = zeros(layout), constants.deformation
    virial = affine = convert(deformation.flow(vector), state.strain)
    for group in range(len(state.position) // WIDTH):
        record = load_records(address_of(state.velocity), group)
        velocity, kick = _kicked(state, group, record, constants.timestep / 2, vector)
        across, along, momentum = deformation.ideal_factors(w_of(record), velocity, kick)
        virial -= convert(across * momentum, virial)
        affine += convert(along * momentum, affine)
    slope, curvature = deformation.ideal_channels(virial, affine, state.strain[0])
    for plane in range(len(state.ideal_virial)):
        state.ideal_virial[plane, 0] = state.ideal_affine[plane, 0] = 0.0
    add_lanes(state.ideal_virial, slope)
    add_lanes(state.ideal_affine, curvature)


@kernel(allocates=False)
def measure_temperature(layout: Layout, state: State, moving: int) -> float:
    """From the velocities between steps, for which the splitting is exact in a harmonic well.

    `moving` is the number of beads, less one if their total momentum is held at 0.
    """
    vector = zeros(layout)
    total = convert(x_of(vector), state.strain)
    for group in range(len(state.position) // WIDTH):
        record = load_records(address_of(state.velocity), group)
        velocity = leading(record, vector)
        total += convert(w_of(record) * dot(velocity, velocity), total)
    return lane_sums(total)[0] / (moving * axes_of(vector))


@kernel(inline=True)
def _turn(constants: Constants, state: State, strain: float, vector: Lanes) -> Lanes:
    return constants.deformation.backward(convert(x_of(vector), state.strain) + strain, vector)


@kernel(inline=True)
def _fully_kicked(
    state: State, group: int, record: Lanes, kick: Lanes, turn: Lanes, vector: Lanes
) -> Lanes:
    """The velocity after two half kicks, with the strain's `turn` between them."""
    force = leading(load_records(address_of(state.force), group), vector)
    return fma(kick, force, undeform(fma(kick, force, leading(record, vector)), turn))


@kernel(inline=True)
def _kicked(
    state: State, group: int, record: Lanes, time: float, vector: Lanes
) -> tuple[Lanes, Lanes]:
    """The velocity after the kick, and the kick."""
    force = leading(load_records(address_of(state.force), group), vector)
    mobility = time * _inverse_mass(record)
    return fma(mobility, force, leading(record, vector)), mobility * force


@kernel(inline=True)
def _inverse_mass(record: Lanes) -> Lanes:
    """0 in an empty slot, which therefore never moves."""
    return select_below(0.0, w_of(record), 1.0 / w_of(record), 0.0)
