"""The ground state's tensor against finite strains, and its averages against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.model.energy import pressure_tensor
from mpi_shear.model.paths import VOIGT
from mpi_shear.theory.elasticity import elasticity_of, isotropic_averages
from mpi_shear.theory.ground_state import ground_state
from mpi_shear.theory.minimum import relaxed
from tests.support.bead_systems import honeycomb, mixture
from tests.support.model_networks import FCC, TRIANGULAR, disordered, lattice


def finite_strain_tensor(system, step=1e-5):
    places = [tuple(map("xyz".index, name)) for name in VOIGT[system.dimension]]

    def stress(place, strain):
        matrix = np.eye(system.dimension)
        matrix[place] += strain / 2
        matrix[place[::-1]] += strain / 2
        strained = relaxed(system.moved(system.positions @ matrix, system.box @ matrix))
        return -pressure_tensor(strained)[tuple(zip(*places, strict=True))]

    return np.transpose([(stress(p, step) - stress(p, -step)) / (2 * step) for p in places])


def compressed(network):
    return replace(network, rest_length=1.12 * network.rest_length)


@pytest.mark.parametrize(
    "build",
    [
        lambda: compressed(disordered(2, 5)),
        lambda: compressed(disordered(3, 4)),
        lambda: mixture(2, "lj/smooth", bonds=["harmonic"], angles=["cosine/squared"]),
    ],
    ids=["2D springs", "3D springs", "beads"],
)
def test_the_tensor_of_a_stressed_triclinic_box_is_that_of_finite_strains(build):
    system = relaxed(build())
    tensor, expected = elasticity_of(system).tensor, finite_strain_tensor(system)
    tolerance = 1e-4 * abs(expected).max()
    np.testing.assert_allclose(tensor, expected, atol=tolerance)
    # The terms in the stress, which alone break the symmetry, are far above that.
    assert abs(tensor - tensor.T).max() > 10 * tolerance


def test_simple_shear_adds_a_turn_to_the_tensors_strain():
    ground = ground_state(compressed(disordered(2, 5)))
    pressure = pressure_tensor(ground.network)
    turn = (pressure[0, 0] - pressure[1, 1]) / 2
    assert abs(turn) > 1e-3
    assert elasticity_of(ground.network).tensor[2, 2] + turn == pytest.approx(ground.G_eq)


@pytest.mark.parametrize("cell", [TRIANGULAR, FCC], ids=["triangular", "fcc"])
def test_under_isotropic_stress_the_xy_entry_is_the_shear_modulus(cell):
    ground = ground_state(lattice(cell, 4, rest_length=1.05))
    assert ground.pressure > 0.05
    assert elasticity_of(ground.network).tensor[-1, -1] == pytest.approx(ground.G_eq)


def test_a_triangular_lattice_has_its_known_moduli():
    numbers = elasticity_of(lattice(TRIANGULAR, 4)).numbers()
    known = {"bulk": 3**0.5 / 2, "shear": 3**0.5 / 4, "young": 2 / 3**0.5}
    for name, value in known.items():
        assert numbers[f"{name}_modulus"] == pytest.approx(value)
    assert numbers["poisson_ratio"] == pytest.approx(1 / 3)


def test_the_averages_of_a_cubic_crystal_are_hills():
    c11, c12, c44 = 2.47, 1.30, 1.45
    tensor = np.diag([c11 - c12] * 3 + [c44] * 3)
    tensor[:3, :3] += c12
    K = (c11 + 2 * c12) / 3
    voigt, reuss = (c11 - c12 + 3 * c44) / 5, 5 / (4 / (c11 - c12) + 3 / c44)
    G = (voigt + reuss) / 2
    assert isotropic_averages(tensor, stable=True) == pytest.approx(
        {
            "bulk_modulus": K,
            "shear_modulus": G,
            "young_modulus": 9 * K * G / (3 * K + G),
            "poisson_ratio": (3 * K - 2 * G) / (6 * K + 2 * G),
        }
    )


def test_a_network_that_does_not_resist_shear_has_only_a_bulk_modulus():
    numbers = elasticity_of(honeycomb(3, 2, stiffness=1.0)).numbers()
    assert set(numbers) == {"elastic_tensor", "bulk_modulus"}
    assert numbers["bulk_modulus"] == pytest.approx(12**-0.5)
