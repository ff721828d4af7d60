"""Langevin dynamics by the BAOAB splitting, with forces and stress from the same pass.

    B  v += (dt / 2) f / m        A  x += (dt / 2) v        O  v += -damping v + noise

The closing B of one step and the opening B of the next use the same force and are done together.
A strain move sits between the two, and turns the velocities: for shear, v_x -= dgamma v_y.
The shear stress is V tau = sum over springs of g r_x r_y, minus sum over nodes of m v_x v_y.
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import Deformation, deform, undeform
from mpi_shear.kernels.lanes import (
    Lanes,
    Layout,
    address_of,
    axes_of,
    convert,
    dot,
    fma,
    fnma,
    halves,
    join,
    load,
    offset,
    prefetch,
    spread,
    spread_pair,
    store,
    x_of,
    zeros,
)
from mpi_shear.kernels.noise import cheap_noise, gaussian_noise, load_generator, store_generator
from mpi_shear.kernels.springs.state import (
    HALF_KICK,
    MASS,
    NODE_COLUMNS,
    NOISE,
    PULL,
    TENSION,
    Mesh,
    State,
)
from mpi_shear.kernels.springs.stretch import pair_constants, stretch, unstrained_vectors

# Nodes handled at a time. Sums then move to float64, so rounding does not grow with the network.
_BLOCK = 16


@kernel
def sweep(layout: Layout, mesh: Mesh, state: State, force_strain: Floats, move: bool) -> None:
    """Advance the nodes by one step, if `move`; then find forces and stress at `force_strain`.

    Nodes are moved just `reach` places ahead of the springs that need them, so that each step
    brings a large network through the cache once.
    """
    vector, deformation = zeros(layout), mesh.deformation
    scalar, parts = x_of(vector), deformation.flow(vector)
    displacements, velocities = address_of(state.displacement), address_of(state.velocity)
    forces, node_constants = address_of(state.force), address_of(mesh.node_constants)

    strain, frame_strain = per_lane(force_strain, scalar), per_lane(state.strain, scalar)
    amount, frame = deformation.forward(strain, vector), deformation.backward(frame_strain, vector)
    pair_amount, strained = join(amount, amount), force_strain.any()
    turn = deformation.backward(per_lane(state.unapplied, scalar), vector)
    damping, half_step = scalar + mesh.damping, scalar + mesh.timestep / 2
    generator = load_generator(address_of(state.generator), vector)
    excess_virial = ideal_virial = ideal_affine = convert(parts, state.strain)

    nodes = len(mesh.node_constants)
    for start in range(-mesh.reach, nodes, _BLOCK):
        for node in range(start + mesh.reach, min(start + mesh.reach + _BLOCK, nodes)):
            if move:
                if mesh.gaussian:
                    noise, generator = gaussian_noise(generator, vector)
                else:
                    noise, generator = cheap_noise(generator, vector)
                constants = offset(node_constants, node * NODE_COLUMNS)
                kick, force = spread(constants, HALF_KICK, scalar), load(forces, node, vector)
                before = fma(kick, force, load(velocities, node, vector))
                before = fma(kick, force, undeform(before, turn))
                after = fma(spread(constants, NOISE, scalar), noise, fnma(damping, before, before))
                drift = undeform(before + after, frame)
                store(velocities, node, after)
                store(displacements, node, fma(half_step, drift, load(displacements, node, vector)))
            store(forces, node, vector)

        excess = ideal = kinetic = parts
        for node in range(max(start, 0), min(start + _BLOCK, nodes)):
            # The next block to be moved arrives from memory while the springs keep the core busy.
            prefetch(displacements, node + mesh.reach + _BLOCK, vector)
            prefetch(velocities, node + mesh.reach + _BLOCK, vector)
            prefetch(forces, node + mesh.reach + _BLOCK, vector)
            if strained:
                force, excess = _pull_node(mesh, state, node, vector, pair_amount, excess, True)
            else:  # the same bits, with one operation fewer for each spring
                force, excess = _pull_node(mesh, state, node, vector, pair_amount, excess, False)
            store(forces, node, force)

            constants = offset(node_constants, node * NODE_COLUMNS)
            kick = spread(constants, HALF_KICK, scalar)
            velocity = fma(kick, force, load(velocities, node, vector))
            mass = spread(constants, MASS, scalar)
            across, along, momentum = deformation.ideal_factors(mass, velocity, kick * force)
            ideal, kinetic = fnma(across, momentum, ideal), fma(along, momentum, kinetic)
        excess_virial += convert(excess, excess_virial)
        ideal_virial += convert(ideal, ideal_virial)
        ideal_affine += convert(kinetic, ideal_affine)

    store_generator(address_of(state.generator), generator)
    rate = deformation.rate(strain)
    store(address_of(state.excess_virial), 0, deformation.channels(excess_virial) * rate)
    slope, curvature = deformation.ideal_channels(ideal_virial, ideal_affine, frame_strain)
    store(address_of(state.ideal_virial), 0, slope)
    store(address_of(state.ideal_affine), 0, curvature)


@kernel(inline=True)
def _pull_node(
    mesh: Mesh, state: State, node: int, vector: Lanes, amount: Lanes, virial: Lanes, strained: bool
) -> tuple[Lanes, Lanes]:
    """The node's force and the virial, with its springs to later nodes."""
    displacements, forces = address_of(state.displacement), address_of(state.force)
    first_pair, partners = address_of(mesh.first_pair), address_of(mesh.partners)
    own, force = load(displacements, node, vector), load(forces, node, vector)
    pair, end = np.intp(first_pair[node]), np.intp(first_pair[node + 1])
    while pair < end:
        first, second = partners[2 * pair], partners[2 * pair + 1]
        constants = pair_constants(address_of(mesh.springs), pair, vector)
        r = unstrained_vectors(constants, displacements, first, second, own)
        if strained:
            r = deform(r, amount)
        h = stretch(constants, r, mesh.series)
        g = fma(spread_pair(constants, PULL, h), h, spread_pair(constants, TENSION, h))
        (g_1, g_2), (r_1, r_2) = halves(g), halves(r)
        force, virial = _pull(mesh.deformation, g_1, r_1, offset(forces, first), force, virial)
        force, virial = _pull(mesh.deformation, g_2, r_2, offset(forces, second), force, virial)
        pair += 1
    return force, virial


@kernel(inline=True)
def _pull(
    deformation: Deformation, g: Lanes, r: Lanes, partner: Lanes, force: Lanes, virial: Lanes
) -> tuple[Lanes, Lanes]:
    """Take g r from the partner's force, and return the node's force and the virial with it."""
    store(partner, 0, fnma(g, r, load(partner, 0, r)))
    return fma(g, r, force), fma(g * deformation.flow(r), deformation.gradient(r), virial)


@kernel(inline=True)
def per_lane(values: Floats, scalar: Lanes) -> Lanes:
    """In float64."""
    return load(address_of(values), 0, scalar)


@kernel
def half_kick(layout: Layout, mesh: Mesh, state: State, sign: float, turn: Floats) -> None:
    """Add `sign` times half a kick to the velocities, and then the strain step `turn`."""
    vector, deformation = zeros(layout), mesh.deformation
    scalar = x_of(vector)
    velocities, forces = address_of(state.velocity), address_of(state.force)
    size = deformation.size(per_lane(state.strain, scalar))
    amount = deformation.backward(per_lane(turn, scalar) / size, vector)
    for node in range(len(mesh.node_constants)):
        step = sign * mesh.node_constants[node, HALF_KICK]
        velocity = fma(step, load(forces, node, vector), load(velocities, node, vector))
        store(velocities, node, undeform(velocity, amount))


@kernel
def recentre(layout: Layout, mesh: Mesh, state: State) -> None:
    """Undo the diffusion of the network as a whole, which would eat the displacements' digits."""
    vector = zeros(layout)
    displacements = address_of(state.displacement)
    origin = load(displacements, mesh.anchor, vector)
    for node in range(len(mesh.node_constants)):
        store(displacements, node, load(displacements, node, vector) - origin)


@kernel
def measure_ideal(layout: Layout, mesh: Mesh, state: State) -> None:
    """The ideal parts of the stress and of mu_A, which `sweep` finds in passing."""
    vector, deformation = zeros(layout), mesh.deformation
    velocities, forces = address_of(state.velocity), address_of(state.force)
    virial = affine = convert(deformation.flow(vector), state.strain)
    for node in range(len(mesh.node_constants)):
        kick, mass = mesh.node_constants[node, HALF_KICK], mesh.node_constants[node, MASS]
        force = load(forces, node, vector)
        velocity = fma(kick, force, load(velocities, node, vector))
        across, along, momentum = deformation.ideal_factors(mass, velocity, kick * force)
        virial -= convert(across * momentum, virial)
        affine += convert(along * momentum, affine)
    strain = per_lane(state.strain, x_of(vector))
    slope, curvature = deformation.ideal_channels(virial, affine, strain)
    store(address_of(state.ideal_virial), 0, slope)
    store(address_of(state.ideal_affine), 0, curvature)


@kernel
def measure_temperature(layout: Layout, mesh: Mesh, state: State, temperature: Floats) -> None:
    """From the velocities between steps, for which BAOAB is exact in a harmonic well."""
    vector = zeros(layout)
    velocities, nodes = address_of(state.velocity), len(mesh.node_constants)
    total = convert(x_of(vector), temperature)
    for node in range(nodes):
        velocity = load(velocities, node, vector)
        total += convert(mesh.node_constants[node, MASS] * dot(velocity, velocity), total)
    store(address_of(temperature), 0, total / (nodes * axes_of(vector)))
