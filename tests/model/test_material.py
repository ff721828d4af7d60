"""Telling materials apart, and configurations of one material."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.model.material import (
    coefficients_of,
    other_coefficients,
    same_configuration,
    signature,
)
from tests.support.bead_systems import beads, grid, lj_liquid, mixture, short_melt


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
