"""Five shear stresses in place of one, or two in 2D."""

import numpy as np
import pytest

from mpi_shear import InputError
from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels import columns
from mpi_shear.model import energy
from mpi_shear.model.box import SHEAR_STRESSES
from mpi_shear.model.styles import styles_of
from tests.support.bead_systems import gaussian_chains, lj_crystal, lj_liquid, mixture, strained
from tests.support.model_networks import disordered
from tests.support.rouse import rouse_curve
from tests.support.runs import predict, simulate
from tests.support.statistics import assert_agrees

slow = pytest.mark.slow
ISOTROPIC = {"isotropic": True}
EVERY = {"bonds": list(styles_of("bond")), "angles": list(styles_of("angle"))}


@pytest.mark.parametrize(
    "system",
    [
        pytest.param(lambda: disordered(2, 6), id="2D springs", marks=slow),
        pytest.param(lambda: disordered(3, 4), id="3D springs", marks=slow),
        pytest.param(lambda: mixture(2, **EVERY), id="2D beads", marks=slow),
        pytest.param(lambda: mixture(3, **EVERY), id="3D beads", marks=slow),
    ],
)
def test_each_stress_and_mu_A_is_a_derivative_of_the_energy(system):
    system, h = system(), 2e-5
    channels = SHEAR_STRESSES[system.dimension]
    bath = Bath("xy", 1e-14, 1.0, 1e-7, 1.0, channels)
    replicas = engine_for(system, "double").replicas(bath, 1)
    replicas.start([np.random.SeedSequence(1)], 1.0)
    samples = np.zeros((1, len(channels), 1, columns.SAMPLE_COLUMNS))
    replicas.record(samples)
    below, at, above = (
        np.array([energy.energy(strained(system, each, strain)) for each in channels])
        / system.volume
        for strain in (-h, 0.0, h)
    )
    stress, mu_A = samples[0, :, 0, [columns.STRESS, columns.AFFINE_EXCESS]]
    np.testing.assert_allclose(stress, (above - below) / (2 * h), atol=1e-6 * mu_A.max())
    np.testing.assert_allclose(mu_A, (above - 2 * at + below) / h**2, rtol=1e-4)
    assert len(set(np.round(mu_A, 4))) == len(channels)


@pytest.mark.parametrize("engine", ["springs", pytest.param("beads", marks=slow)])
def test_gaussian_chains_give_the_rouse_curve_with_less_noise(tmp_path, engine):
    network, replicas = gaussian_chains(32, 8, side=12.0), 64
    five, one = (
        simulate(
            tmp_path,
            name=f"{len(ensemble)}.h5",
            network=network if engine == "springs" else network.as_beads(),
            dynamics={"temperature": 1.0},
            ensemble=ensemble,
            run={"replicas": replicas, "duration": 400.0},
        ).points[0]
        for ensemble in (ISOTROPIC, {})
    )
    assert not five.warnings and five.attributes["channels"] == 5
    early = five["time"] < 15
    exact = rouse_curve(five["time"][early], 32, 8, network.volume)
    assert_agrees(five["G"][early], five["G_err"][early], exact, units=replicas)
    for name, expected in (("G_eq_by_channel", 0.0), ("mu_A_by_channel", exact[0])):
        assert_agrees(five[name], five[f"{name}_err"], expected, units=replicas)
    # The ratio of two errors from n replicas each scatters by n^-1/2.
    gain = np.log(one["G_eq_err"] / five["G_eq_err"])
    assert_agrees(gain, replicas**-0.5, np.log(5) / 2, units=replicas)


@slow
def test_a_liquid_has_no_modulus_in_any_of_the_five(tmp_path):
    (point,) = simulate(
        tmp_path,
        network=lj_liquid(),
        dynamics={"temperature": 0.722, "timestep": 0.005, "thermostat": "rescaling"},
        ensemble=ISOTROPIC,
        run={"replicas": 16, "equilibration": 30.0, "duration": 100.0},
    ).points
    moduli, errors = point["G_eq_by_channel"], point["G_eq_by_channel_err"]
    assert_agrees(moduli, errors, np.zeros(5), units=16)
    assert errors.max() < 0.03 * point["mu_A"] and not point.warnings


@slow
def test_a_cubic_crystal_is_not_isotropic(tmp_path):
    (point,) = simulate(
        tmp_path,
        network=lj_crystal(),
        dynamics={"temperature": 0.3},
        ensemble=ISOTROPIC,
        run={"replicas": 4, "duration": 50.0},
    ).points
    assert any("pooled stresses are not alike" in text for text in point.warnings)
    # By symmetry there are two moduli, C_44 and (C_11 - C_12) / 2.
    moduli, errors = point["G_eq_by_channel"], point["G_eq_by_channel_err"]
    assert_agrees(moduli[3], np.hypot(*errors[3:]), moduli[4], units=16)
    assert moduli[:3].min() > 1.5 * moduli[3:].max()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"ensemble": {"lambda": 0.5}}, "needs equilibrium fluctuations at fixed strain"),
        ({"run": {"protocol": "step_strain"}}, "needs equilibrium fluctuations at fixed strain"),
        ({"ensemble": {"deformation": "volume"}}, "leave out ensemble.isotropic"),
        ({"ensemble": {"plane": "xz"}}, "leave out ensemble.plane"),
    ],
)
def test_what_has_no_five_stresses_is_refused(tmp_path, tables, cause):
    tables = tables | {"ensemble": ISOTROPIC | tables.get("ensemble", {})}
    with pytest.raises(InputError, match=cause):
        simulate(tmp_path, network=disordered(3, 4), **tables)
    assert not list(tmp_path.iterdir())


def test_the_theory_does_not_pass_off_one_plane_for_all():
    with pytest.raises(InputError, match=r"does not cover ensemble\.isotropic"):
        predict(ensemble=ISOTROPIC)
