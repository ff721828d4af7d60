"""The ground state's response to a change of volume, against differences and dense algebra."""

import numpy as np
import pytest

from mpi_shear.errors import InputError
from mpi_shear.model import energy
from mpi_shear.model.box import DILATION
from mpi_shear.model.styles import styles_of
from mpi_shear.theory.ground_state import ground_state, stress_strain
from mpi_shear.theory.harmonic import complex_modulus
from mpi_shear.theory.minimum import relaxed
from mpi_shear.theory.strain_path import StrainPath
from tests.support.bead_systems import beads, fcc_sites, honeycomb, mixture
from tests.support.model_networks import FCC, dense_modes, disordered, lattice

STEP = 1e-6


@pytest.mark.parametrize("dimension", [2, 3])
def test_derivatives_match_differences_for_every_bonded_style(dimension):
    system = mixture(dimension, bonds=list(styles_of("bond")), angles=list(styles_of("angle")))
    below, above = (system.sheared(strain, DILATION) for strain in (-STEP, STEP))

    def slope(quantity):
        return (quantity(above) - quantity(below)) / (2 * STEP)

    assert above.volume == pytest.approx((1 + STEP) * system.volume, rel=1e-14)
    stress = energy.shear_stress(system, DILATION)
    assert stress == pytest.approx(slope(energy.energy) / system.volume, rel=1e-7)
    assert energy.affine_modulus(system, DILATION) == pytest.approx(-slope(energy.pressure))
    assert energy.strain_coupling(system, DILATION) == pytest.approx(
        -slope(energy.forces), abs=1e-5
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_bulk_modulus_is_the_slope_of_the_relaxed_pressure(dimension):
    ground = ground_state(disordered(dimension, 4), plane=DILATION)
    network, strains = ground.network, (-1e-4, 1e-4)
    below, above = (energy.pressure(relaxed(network.sheared(x, DILATION))) for x in strains)
    assert ground.G_eq == pytest.approx((below - above) / 2e-4, rel=1e-6)
    assert ground.tau_0 == -ground.pressure

    omega, coupling = dense_modes(network, DILATION)
    expected = ground.mu_A - coupling**2 @ (1 / (omega**2 - 1.5**2 + 0.7j * 1.5))
    assert complex_modulus(ground, 0.7, [1.5])[0] == pytest.approx(expected, rel=1e-7)
    assert ground.G_eq < 0.999 * ground.mu_A


def test_a_network_with_no_shear_rigidity_has_a_bulk_modulus():
    network = honeycomb(3, 2, stiffness=2.0)
    assert not ground_state(network).rigid
    assert ground_state(network, plane=DILATION).G_eq == pytest.approx(2.0 / (2 * 3**0.5))


def test_strains_count_from_the_ground_state():
    ground = ground_state(disordered(2, 4), plane=DILATION)
    path, strain = StrainPath(ground), 0.2012
    station = path.at(strain)
    assert station.system.volume == pytest.approx((1 + strain) * ground.network.volume, rel=1e-12)
    direct = -energy.pressure(relaxed(ground.network.sheared(strain, DILATION)))
    assert station.stress == pytest.approx(direct, rel=1e-8)
    assert stress_strain(ground, [0.1, strain])[1][1] == pytest.approx(direct, rel=1e-8)
    slope = (path.at(strain + 1e-4).stress - path.at(strain - 1e-4).stress) / 2e-4
    assert station.modulus == pytest.approx((1 + strain) * slope, rel=1e-6)
    assert path.balance(0.0, direct, 0.0, lambda modulus: 0.0) == pytest.approx(strain, abs=1e-8)


def test_what_cannot_be_dilated_is_refused():
    with pytest.raises(InputError, match=r"change of volume: K_eq = -\S+ is negative"):
        ground_state(lattice(FCC, 3, rest_length=0.2), plane=DILATION)
    crystal = beads(fcc_sites(2, 3.15), 3.15 * np.eye(3), pair=("lj/cut", [1, 1, 1.5]))
    ground = ground_state(crystal, plane=DILATION)
    for strain, cause in [(-1, "leaves no volume"), (-0.2, "half the box"), (2, "no two beads")]:
        with pytest.raises(InputError, match=cause):
            stress_strain(ground, [strain])
