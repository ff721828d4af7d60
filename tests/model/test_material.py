"""Telling materials apart, and configurations of one material."""

import json
from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.model.material import (
    coefficients_of,
    makeup_of,
    other_coefficients,
    same_configuration,
    signature,
)
from mpi_shear.model.mismatch import mismatch, other_molecules
from tests.support.bead_systems import beads, chains, grid, lj_liquid, mixture, short_melt
from tests.support.model_networks import disordered


def differences(first, second):
    return " ".join(other_coefficients(coefficients_of(first), coefficients_of(second)))


def alloy(seed, sizes):
    """Beads of random types on one lattice."""
    table = np.multiply.outer(np.add.outer(sizes, sizes) / 2, [0, 1, 2.5]) + np.array([1, 0, 0])
    types = np.random.default_rng(seed).integers(len(sizes), size=216)
    return beads(grid(6, 3), 6 * np.eye(3), pair=("lj/cut", table), types=types)


def test_the_same_types_in_other_places_are_another_configuration_of_one_material():
    first, second = alloy(1, [0.8, 1.0]), alloy(2, [0.8, 1.0])
    assert not differences(first, second)
    assert not same_configuration(signature(first), signature(second))


def test_types_that_differ_only_in_their_partners_tell_configurations_apart():
    def symmetric(types):
        table = [[[1, 1, 2.5], [5, 1, 2.5]], [[5, 1, 2.5], [1, 1, 2.5]]]
        return signature(beads(grid(6, 3), 6 * np.eye(3), pair=("lj/cut", table), types=types))

    types = np.random.default_rng(1).permutation(216) % 2
    assert not same_configuration(symmetric(types), symmetric(np.sort(types)))
    assert same_configuration(symmetric(types), symmetric(1 - types))


def test_sizes_that_are_drawn_for_each_sample_belong_to_its_configuration():
    sizes = np.random.default_rng(1).uniform(0.8, 1.2, (2, 50))
    assert not differences(alloy(1, sizes[0]), alloy(2, sizes[1]))


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (alloy(1, [0.8, 1.0]), alloy(2, [0.7, 1.0]), "sigma of pair lj/cut"),
        (alloy(1, [0.8, 1.0]), alloy(2, [1.0]), "sigma of pair lj/cut: 0.8/0.9/1 and 1"),
        (lj_liquid(), short_melt(), "cutoff of pair lj/cut"),
        (lj_liquid(), replace(lj_liquid(), masses=np.full(500, 2.0)), "mass: 1 and 2"),
    ],
)
def test_other_coefficients_are_named(first, second, cause):
    assert cause in differences(first, second)


def test_wrapping_and_rounding_leave_a_configuration_the_same():
    system = mixture(3)
    jumps = np.random.default_rng(1).integers(-2, 3, system.positions.shape) @ system.box
    written = system.moved((system.positions + jumps).round(7))
    assert same_configuration(signature(system), signature(written))
    assert not same_configuration(signature(system), signature(mixture(3, seed=2)))


def copolymer(
    seed,
    *,
    shares=(0.5, 0.5),
    masses=(1, 1),
    epsilon=((1, 2), (2, 3)),
    sigma=1.0,
    bond=20.0,
    angle=2.0,
    lengths=6,
    side=6,
    numbers=None,
):
    """Chains of random types. A bond's K goes by its two types, and an angle's by its vertex."""
    rng, nodes, kinds = np.random.default_rng(seed), side**3, len(shares)
    types = rng.choice(kinds, nodes, p=shares)
    chain = np.repeat(np.arange(nodes), np.resize(lengths, nodes))[:nodes]
    ends, corners = (chains(1, nodes, members) for members in (2, 3))
    ends, corners = (each[chain[each[:, 0]] == chain[each[:, -1]]] for each in (ends, corners))
    table = np.stack(np.broadcast_arrays(np.ones((kinds, kinds)) * epsilon, sigma, 2.5), axis=-1)
    stiffness = np.broadcast_to(bond, (kinds, kinds))[tuple(types[ends].T)]
    bending = np.broadcast_to(angle, kinds)[types[corners[:, 1]]]
    numbers = np.arange(kinds) if numbers is None else np.array(numbers)
    return beads(
        rng.uniform(0, 1, (nodes, 3)),
        side * np.eye(3),
        bonds=[("harmonic", ends, np.c_[stiffness, np.ones(len(ends))])],
        angles=[("cosine", corners, bending[:, None])],
        pair=("lj/cut", table[np.ix_(numbers.argsort(), numbers.argsort())]),
        types=numbers[types],
        masses=np.broadcast_to(masses, kinds)[types] if masses else rng.uniform(1, 2, nodes),
    )


def compared(first, second):
    """What differs in the forces, and what in the shares or the molecules, once it was stored."""
    one, other = (json.loads(json.dumps(makeup_of(system))) for system in (first, second))
    forces, shares = mismatch(one, other)
    return " ".join(forces), " ".join(shares + other_molecules(one, other))


# Three types that only their partners tell apart.
TRIPLE = {"shares": [1 / 3] * 3, "masses": 1, "epsilon": [[1, 2, 3], [2, 1, 4], [3, 4, 1]]}
FIVE = {"shares": [0.2] * 5, "masses": (1, 2, 3, 4, 5), "epsilon": 1}
SWAPS = {
    "like and unlike": (
        {"epsilon": [[5, 1], [1, 5]]},
        {"epsilon": [[1, 5], [5, 1]]},
        "which types",
    ),
    "masses": ({"masses": (1, 2)}, {"masses": (2, 1)}, "which masses"),
    "sigma": ({"sigma": [[1, 0.9], [0.9, 0.8]]}, {"sigma": [[0.8, 0.9], [0.9, 1]]}, "which types"),
    "bonds": ({"bond": [[10, 20], [20, 30]]}, {"bond": [[30, 20], [20, 10]]}, "bond harmonic"),
    "angles": ({"angle": (1, 2)}, {"angle": (2, 1)}, "angle cosine"),
    "bonds of like types": (
        TRIPLE | {"bond": 20 + np.diag([1, 2, 3])},
        TRIPLE | {"bond": 20 + np.diag([2, 1, 3])},
        "bond harmonic",
    ),
    "angles of many types": (
        FIVE | {"angle": (1, 2, 3, 4, 5)},
        FIVE | {"angle": (2, 1, 3, 4, 5)},
        "angle cosine",
    ),
    "beside drawn masses": (
        {"masses": None, "epsilon": [[1, 2], [2, 3]]},
        {"masses": None, "epsilon": [[2, 1], [1, 3]]},
        "which types",
    ),
}


@pytest.mark.parametrize(("one", "other", "cause"), SWAPS.values(), ids=SWAPS)
def test_the_same_values_on_other_types_are_another_material(one, other, cause):
    first, second = copolymer(1, **one), copolymer(2, **other)
    assert not differences(first, second)
    assert cause in compared(first, second)[0] and cause in compared(second, first)[0]
    numbers = np.roll(range(len(first.pairs.coefficients)), 1)
    assert compared(first, copolymer(2, **one, numbers=numbers)) == ("", "")


def test_a_type_may_be_absent_by_chance_only_if_few_beads_have_it():
    def doped(seed, share, side):
        shares, bond = [0.5, 0.5 - share, share], 20 + np.add.outer([0, 0, 5], [0, 0, 5])
        return copolymer(seed, **TRIPLE | {"shares": shares, "bond": bond, "side": side})

    assert len(makeup_of(doped(1, 0.03, 5))["counts"]) == 3
    assert compared(doped(1, 0.03, 5), doped(2, 0, 5)) == ("", "")
    assert compared(doped(2, 0, 5), doped(1, 0.03, 5)) == ("", "")
    forces, shares = compared(doped(1, 0.03, 12), doped(2, 0, 12))
    assert not forces and "composition" in shares
    assert compared(doped(1, 0.2, 5), doped(2, 0, 5))[0]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (copolymer(1, shares=(0.8, 0.2)), copolymer(2), "composition"),
        (copolymer(1, shares=(0.8, 0.2)), copolymer(2, shares=(0.2, 0.8)), "composition"),
        (
            copolymer(1, lengths=10, side=10),
            copolymer(2, lengths=100, side=10),
            "(10 and 100 nodes",
        ),
        (copolymer(1, lengths=6), copolymer(2, lengths=12), "(6 and 12 nodes"),
        (copolymer(1), copolymer(2, lengths=[6] + [1] * 6), "without bonds (0% and 50%)"),
    ],
)
def test_other_compositions_and_molecules_are_named(first, second, cause):
    forces, shares = compared(first, second)
    assert not forces and cause in shares


def test_a_network_is_no_melt_but_may_have_any_size():
    small, large = (makeup_of(disordered(2, side)) for side in (4, 8))
    assert not other_molecules(small, large)
    assert "in a network (100% and 0%)" in other_molecules(large, makeup_of(copolymer(1)))[0]


def test_chance_alone_seldom_sets_small_samples_apart():
    def drawn(seed):
        lengths = 2 + np.random.default_rng(seed).geometric(0.15, 200)
        shares = {"shares": [0.7, 0.27, 0.03], "bond": 20 + np.diag([1, 2, 3])}
        return copolymer(seed, **TRIPLE | shares, lengths=lengths, side=4 + seed % 3)

    # At 0.003 each, three or more alarms in 60 have a chance of 0.001.
    assert sum(any(compared(drawn(2 * n), drawn(2 * n + 1))) for n in range(60)) < 3


def test_polydisperse_beads_and_terms_are_one_species():
    first, second = (mixture(3, bonds=["fene"], types=100, seed=seed) for seed in (1, 2))
    assert len(makeup_of(first)["counts"]) == 1
    assert compared(first, second) == ("", "")
