"""Every style's derivatives against differences of its energy."""

import pickle

import numpy as np
import pytest

from mpi_shear import ground_state, stress_strain
from mpi_shear.kernels.deformation import Shear
from mpi_shear.model import energy
from mpi_shear.model.links import links_of
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.neighbours import close_pairs
from mpi_shear.model.stiffness import hessian
from mpi_shear.model.styles import styles_of
from tests.support.bead_systems import COEFFICIENTS, gaussian_chains, honeycomb, mixture

STYLES = [(kind, name) for kind in COEFFICIENTS for name in styles_of(kind)]
H = 1e-6


def with_style(kind, name, dimension):
    return (
        mixture(dimension, name)
        if kind == "pair"
        else mixture(dimension, None, **{f"{kind}s": [name]})
    )


def slope(function):
    return (function(H) - function(-H)) / (2 * H)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("kind", "name"), STYLES)
def test_derivatives(kind, name, dimension):
    system, plane = with_style(kind, name, dimension), "xy" if dimension == 2 else "xz"
    move = np.random.default_rng(2).standard_normal(system.positions.shape)

    def moved(step):
        return system.moved(system.positions + step * move)

    def close(found, expected):
        np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())

    close((energy.forces(system) * move).sum(), -slope(lambda h: energy.energy(moved(h))))
    close(hessian(system) @ move.ravel(), -slope(lambda h: energy.forces(moved(h))).ravel())
    stress = slope(lambda h: energy.energy(system.sheared(h, plane))) / system.volume
    close(energy.shear_stress(system, plane), stress)
    close(energy.pressure_tensor(system)[0, -1], -stress)
    close(
        energy.affine_modulus(system, plane),
        slope(lambda h: energy.shear_stress(system.sheared(h, plane), plane)),
    )
    close(
        energy.strain_coupling(system, plane),
        -slope(lambda h: energy.forces(system.sheared(h, plane))),
    )


def test_each_law_has_a_class_name_of_its_own():
    """Compiled code is told apart by it."""
    laws = {
        type(styles_of(kind)[name].law_of(np.array([COEFFICIENTS[kind][name]], float)))
        for kind, name in STYLES
    }
    assert len({law.__name__ for law in laws}) == len(laws)


@pytest.mark.parametrize(
    ("pair", "bond", "angle"),
    [
        ("lj/cut", "harmonic", "cosine"),
        ("lj/smooth", "fene", "harmonic"),
        ("morse", "morse", "fourier/simple"),
        ("harmonic/cut", "harmonic", "cosine/squared"),
    ],
)
def test_the_ground_state_has_the_modulus_of_a_relaxed_shear(pair, bond, angle):
    system = mixture(2, pair, bonds=[bond], angles=[angle])
    ground = ground_state(system.moved(0.93 * system.positions, 0.93 * system.box))
    assert 0 < ground.G_eq < 0.95 * ground.mu_A
    affine, relaxed = (np.diff(tau)[0] / 2e-6 for tau in stress_strain(ground, [-1e-6, 1e-6]))
    assert (affine, relaxed) == pytest.approx((ground.mu_A, ground.G_eq), rel=1e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_close_pairs_are_all_found_in_a_far_tilted_box(dimension, monkeypatch):
    for name in ("_NODES_AT_ONCE", "_MOST_REMEMBERED"):
        monkeypatch.setattr(f"mpi_shear.model.neighbours.{name}", 30)
    system = mixture(dimension)
    skew = np.eye(dimension, dtype=int)
    skew[1, 0] = 3
    far = (
        system.positions
        + np.random.default_rng(1).integers(-3, 4, system.positions.shape) @ system.box
    )
    found = np.concatenate([ends for ends, _ in close_pairs(far, skew @ system.box, 1.9)])
    shifts = (np.array(list(np.ndindex((3,) * dimension))) - 1) @ system.box
    gaps = system.positions[:, None, None] - system.positions[:, None] + shifts
    expected = np.argwhere(np.triu(np.linalg.norm(gaps, axis=3).min(axis=2) < 1.9, 1))
    np.testing.assert_array_equal(found, expected)
    assert len(list(links_of(system))) > 1
    assert energy.energy(system.moved(far, skew @ system.box)) == pytest.approx(
        energy.energy(system)
    )


def test_molecules_are_unwrapped_and_told_from_networks():
    chains = gaussian_chains(5, 7)
    molecules, walks = Molecules(chains), chains.positions.reshape(5, 7, 3)
    expected = walks - walks.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(molecules.shapes(chains), expected.reshape(-1, 3), atol=1e-12)
    assert not molecules.spans_box
    assert Molecules(honeycomb(3, 2, stiffness=1.0)).spans_box


def test_a_system_travels_between_ranks():
    system = mixture(2, bonds=["fene"], angles=["harmonic"])
    copy = pickle.loads(pickle.dumps(system))
    assert copy.pairs.style is system.pairs.style and energy.energy(copy) == energy.energy(system)


@pytest.mark.parametrize(("kind", "name"), STYLES)
def test_no_field_of_a_law_is_hidden_by_a_method_that_kernels_give_every_named_tuple(kind, name):
    law = styles_of(kind)[name].law_of(np.array([COEFFICIENTS[kind][name]], float))
    assert not set(law._fields) & set(vars(Shear)) - set(Shear._fields)
