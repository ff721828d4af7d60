"""All protocols on a small 3D glass in a fully triclinic box."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear import InputError, ground_state, read_network
from mpi_shear.model.stiffness import hessian
from mpi_shear.theory.minimum import relaxed
from tests.support.paths import DATA
from tests.support.runs import assert_identical, predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches

COLD = {"temperature": 1e-5}
EARLY = slice(1, 200)


@pytest.fixture(scope="module")
def network():
    glass = read_network(DATA / "glass3d_small.npz")
    # Other vectors for the same lattice: the box tilts in every plane, and the glass is unchanged.
    change = np.array([[1, 0, 0], [1, 1, 0], [-1, 1, 1]])
    return replace(
        glass,
        box=change @ glass.box,
        images=np.rint(glass.images @ np.linalg.inv(change)).astype(int),
    )


def both(folder, network, *, plane="xy", ensemble=(), dynamics=(), **run):
    job = {
        "dynamics": COLD | dict(dynamics),
        "ensemble": {"plane": plane, **dict(ensemble)},
        "run": run,
    }
    return simulate(folder, network=network, **job).points, predict(network=network, **job).points


def test_the_key_relations_hold(tmp_path, network):
    points, exact = both(
        tmp_path, network, plane="yz", ensemble={"lambda": [0, 0.5, 1]}, replicas=64, duration=20.0
    )
    for point, theory in zip(points, exact, strict=True):
        shift = point.attributes["lambda"] * theory["G_eq"]
        assert_agrees(
            point["mu_tau_tau"], point["mu_tau_tau_err"], theory["mu_A"] - shift, units=64
        )
        assert_agrees(point["C_tau_tau"] + shift, point["C_tau_tau_err"], theory["G"], units=64)
        assert_matches(point, theory, "G", index=EARLY)
    other_plane = ground_state(network, plane="xy")
    assert not agrees(
        points[2]["mu_A"], points[2]["mu_A_err"], other_plane.mu_A, units=64, allowance=0.01
    )


def test_barostat(tmp_path, network):
    ensemble = {"lambda": 0.3, "strain_diffusion": 0.03}
    (point,), (exact,) = both(
        tmp_path,
        network,
        plane="xz",
        ensemble=ensemble,
        protocol="barostat",
        replicas=16,
        duration=200.0,
    )
    for name in ("acceptance", "G_gamma_tau", "C_gamma_gamma", "C_tau_tau"):
        assert_matches(point, exact, name)


@pytest.mark.parametrize(
    ("run", "names"),
    [
        ({"protocol": "step_strain", "duration": 2.0, "amplitude": 1e-4}, ["G"]),
        (
            {"protocol": "oscillatory", "duration": 8.0, "omega": [2, 12], "amplitude": 1e-4},
            ["G_storage", "G_loss"],
        ),
    ],
)
def test_driven_strain(tmp_path, network, run, names):
    (point,), (exact,) = both(tmp_path, network, dynamics={"timestep": 0.004}, replicas=4, **run)
    for name in names:  # paired runs are precise enough to show the time step
        assert_matches(point, exact, name, allowance=0.02)


def test_creep(tmp_path, network):
    (point,), (exact,) = both(tmp_path, network, protocol="creep", replicas=32, duration=15.0)
    assert_matches(point, exact, "J", index=slice(128, None))


def thermal_shift(minimum, plane, step=1e-3):
    """Return G_eq(T) - G_eq(0) to first order in T, from how a strain changes the frequencies.

    The free energy of the vibrations is T / 2 times the sum of ln omega^2 over the modes.
    """

    def free_energy(strain):
        matrix = hessian(relaxed(minimum.sheared(strain, plane))).toarray()
        # Without the last node, the three translations are gone.
        return COLD["temperature"] / 2 * np.linalg.slogdet(matrix[:-3, :-3])[1]

    return (free_energy(step) - 2 * free_energy(0) + free_energy(-step)) / step**2 / minimum.volume


def test_pooled_planes_give_their_mean_with_a_smaller_error(tmp_path, tmp_path_factory, network):
    (pooled,), (exact,) = both(
        tmp_path, network, ensemble={"pool_planes": True}, replicas=128, duration=12.0
    )
    (single,), _ = both(tmp_path_factory.mktemp("single"), network, replicas=128, duration=12.0)
    moduli = exact["G_eq_by_channel"]
    assert_agrees(pooled["G_tau_tau"], pooled["G_tau_tau_err"], np.mean(moduli), units=128)
    # The mapped one resolves the thermal shift, which is 10 to 17 times the ideal part here.
    strained = relaxed(network.sheared(pooled.attributes["expected_strain"]))
    shifts = np.array([thermal_shift(strained, plane) for plane in ("xy", "xz", "yz")])
    for name, cold, shift in (
        ("G_eq", moduli.mean(), shifts.mean()),
        ("G_eq_by_channel", moduli, shifts),
    ):
        found = pooled[name], pooled[f"{name}_err"]
        assert_agrees(*found, cold + shift, units=128)
        assert not agrees(*found, cold, units=128)
        assert not agrees(*found, cold + 2 * shift, units=128)
    assert_matches(pooled, exact, "G", index=EARLY)
    # An error from n replicas is itself uncertain by 1 / sqrt(2 (n - 1)), and here are two.
    ratio = np.median(pooled["G_err"] / single["G_err"])
    assert_agrees(np.log(ratio), 127**-0.5, np.log(3**-0.5), units=128)
    assert not agrees(np.log(ratio), 127**-0.5, 0.0, units=128)


def test_pooling_needs_fixed_strain(network):
    with pytest.raises(InputError, match="pool_planes needs"):
        predict(network=network, ensemble={"pool_planes": True, "lambda": 0.5})


def test_a_pooled_run_is_extended_bit_for_bit(tmp_path, network):
    job = {"network": network, "dynamics": COLD, "ensemble": {"pool_planes": True}}
    run = {"replicas": 3, "equilibration": 1.0, "keep_series": True}
    simulate(tmp_path, **job, run=run | {"duration": 1.0})
    simulate(tmp_path, **job, run=run | {"duration": 3.0}, resume=True)
    simulate(tmp_path, **job, run=run | {"duration": 3.0}, name="whole.h5")
    assert_identical(tmp_path / "out.h5", tmp_path / "whole.h5")
