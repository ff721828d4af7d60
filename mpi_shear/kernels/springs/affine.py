"""The springs' energy, and how it answers an affine strain at fixed displacements."""

from mpi_shear.arrays import Floats
from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.deformation import deform
from mpi_shear.kernels.lanes import (
    Layout,
    address_of,
    convert,
    dot,
    fma,
    halves,
    join,
    load,
    select_below,
    spread_pair,
    store,
    x_of,
    zeros,
)
from mpi_shear.kernels.springs.langevin import per_lane
from mpi_shear.kernels.springs.state import PULL, TENSION, Mesh, State
from mpi_shear.kernels.springs.stretch import (
    pair_constants,
    pair_vectors,
    spring_stiffness,
    stretch,
)


@kernel
def measure_affine(layout: Layout, mesh: Mesh, state: State) -> None:
    """For shear, V mu_A,ex = sum over springs of r_y^2 (g + K R r_x^2 / |r|^3) in every plane."""
    vector, deformation = zeros(layout), mesh.deformation
    displacements, partners = address_of(state.displacement), address_of(mesh.partners)
    springs, first_pair = address_of(mesh.springs), address_of(mesh.first_pair)
    strain = per_lane(state.strain, x_of(vector))
    amount = deformation.forward(strain, vector)
    total = convert(deformation.flow(vector), state.strain)
    for node in range(len(mesh.node_constants)):
        own = load(displacements, node, vector)
        terms = deformation.flow(join(vector, vector))
        for pair in range(first_pair[node], first_pair[node + 1]):
            constants = pair_constants(springs, pair, vector)
            first, second = partners[2 * pair], partners[2 * pair + 1]
            r = pair_vectors(constants, displacements, first, second, own, join(amount, amount))
            g, axial = spring_stiffness(constants, r, mesh.series)
            lever, modulus = deformation.link_moduli(r, g, axial, 1.0)
            terms = fma(lever, modulus, terms)
        even, odd = halves(terms)
        total += convert(even + odd, total)
    rate = deformation.rate(strain)
    store(address_of(state.excess_affine), 0, deformation.affine_channels(total) * (rate * rate))


@kernel
def measure_energy(layout: Layout, mesh: Mesh, state: State, energy: Floats, trace: Floats) -> None:
    """The sums of u = (g r)^2 / (2 K) and of r u' = g r^2."""
    vector = zeros(layout)
    scalar = x_of(vector)
    displacements, partners = address_of(state.displacement), address_of(mesh.partners)
    springs, first_pair = address_of(mesh.springs), address_of(mesh.first_pair)
    amount = mesh.deformation.forward(per_lane(state.strain, scalar), vector)
    energies = traces = convert(scalar, energy)
    for node in range(len(mesh.node_constants)):
        own = load(displacements, node, vector)
        for pair in range(first_pair[node], first_pair[node + 1]):
            constants = pair_constants(springs, pair, vector)
            first, second = partners[2 * pair], partners[2 * pair + 1]
            r = pair_vectors(constants, displacements, first, second, own, join(amount, amount))
            h = stretch(constants, r, mesh.series)
            pull, tension = spread_pair(constants, PULL, h), spread_pair(constants, TENSION, h)
            g, stiffness = fma(pull, h, tension), pull + tension
            work = g * dot(r, r)
            even, odd = halves(select_below(0.0, stiffness * stiffness, g * work / stiffness, 0.0))
            energies += convert(even + odd, energies)
            even, odd = halves(work)
            traces += convert(even + odd, traces)
    store(address_of(energy), 0, 0.5 * energies)
    store(address_of(trace), 0, traces)


@kernel
def energy_change(layout: Layout, mesh: Mesh, state: State, step: Floats, change: Floats) -> None:
    """The exact change in the springs' energy under a further strain `step`, into `change`.

    A spring's energy changes by (r'^2 - r^2) (K - 2 K R / (|r| + |r'|)) / 2. In this form no
    digits are lost however small the step is.
    """
    vector, deformation = zeros(layout), mesh.deformation
    scalar = x_of(vector)
    displacements, partners = address_of(state.displacement), address_of(mesh.partners)
    springs, first_pair = address_of(mesh.springs), address_of(mesh.first_pair)
    strain = per_lane(state.strain, scalar)
    amount = deformation.forward(strain, vector)
    further = deformation.forward(per_lane(step, scalar) / deformation.size(strain), vector)
    amount_pair, further_pair = join(amount, amount), join(further, further)
    total = convert(scalar, change)
    for node in range(len(mesh.node_constants)):
        own = load(displacements, node, vector)
        terms = deformation.flow(join(vector, vector))
        for pair in range(first_pair[node], first_pair[node + 1]):
            constants = pair_constants(springs, pair, vector)
            first, second = partners[2 * pair], partners[2 * pair + 1]
            old = pair_vectors(constants, displacements, first, second, own, amount_pair)
            new = deform(old, further_pair)
            h_old, h_new = (
                stretch(constants, old, mesh.series),
                stretch(constants, new, mesh.series),
            )
            h = (h_old + h_new - 2.0 * h_old * h_new) / (2.0 - h_old - h_new)
            g = fma(spread_pair(constants, PULL, h), h, spread_pair(constants, TENSION, h))
            growth = further_pair * deformation.gradient(old) * deformation.flow(old + new)
            terms = fma(growth, g, terms)
        even, odd = halves(x_of(deformation.channels(terms)))
        total += convert(even + odd, total)
    store(address_of(change), 0, 0.5 * total)
