"""The cross-checks of a G_eq from elsewhere, and the time step's bias that they allow for."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from mpi_shear.checks.plateau import step_bias, two_states
from mpi_shear.result import Point
from mpi_shear.storage.results import read_study
from tests.support.bead_systems import WCA, beads, chains, gaussian_chains, grid
from tests.support.model_networks import disordered
from tests.support.runs import simulate
from tests.support.statistics import FALSE_ALARM, agrees, assert_agrees

RUBBER = SimpleNamespace(omega_max=76.0, linear_strain=0.2)


def remarks(plain=0.14, error=0.02, *, strain=0.0, planes=None, **given):
    """Check a rubber whose leg has G_eq = 0.14 +- 0.01, and whose fixed strain gives `plain`."""
    attributes = {"deformation": "shear", "expected_strain": 0.0, "timestep": 0.002}
    attributes |= {"replicas": 2, "errors_from": "time blocks"} | given
    fixed = {"G_tau_tau": plain, "G_tau_tau_err": error, "mu_A": 74.0, "mu_A_ideal": 0.85}
    if planes:
        fixed |= {"G_eq_by_channel": planes, "G_eq_by_channel_err": [error] * 3}
    leg = {"G_eq": 0.14, "G_eq_err": 0.01, "mean_strain": strain, "mean_strain_err": 0.01}
    found = two_states(Point(fixed, attributes), Point(leg, attributes), RUBBER)
    return " ".join(remark.text for remark in found)


def test_a_leg_at_another_strain_is_named():
    assert "the mean strain at lambda = 0 is -0.1 from the fixed one" in remarks(strain=-0.1)
    assert not remarks(strain=0.06)


@pytest.mark.parametrize("plain", [0.0, 0.28])
def test_a_contradiction_as_large_as_a_rubbers_modulus_is_named(plain):
    assert f"0.14 +- 0.01 at lambda = 0, but {plain:g} +- 0.02 at fixed strain" in remarks(plain)
    assert not remarks(plain, error=0.05)


def test_a_long_time_step_excuses_a_low_modulus_but_no_high_one():
    assert not remarks(0.14 - 0.35, timestep=0.01)
    assert remarks(0.14 - 0.35, timestep=0.005)
    assert remarks(0.14 + 0.35, timestep=0.01)


def test_of_pooled_planes_the_one_that_the_leg_shears_is_compared():
    assert not remarks(0.5, planes=[0.14, 0.68, 0.68])
    assert "but 0.4 +- 0.02 at fixed strain" in remarks(0.14, planes=[0.4, 0.01, 0.01])


@pytest.mark.parametrize("units", [8, 16])
def test_noise_alone_draws_the_warning_once_in_a_thousand(units):
    trials = 10_000
    draws = np.random.default_rng(1).normal(0.14, 10.0, (trials, units))
    given = {"replicas": units, "errors_from": "replicas", "timestep": 0.0}
    means, errors = draws.mean(axis=1), stats.sem(draws, axis=1)
    alarms = sum(bool(remarks(*each, **given)) for each in zip(means, errors, strict=True))
    fewest, most = stats.binom.interval(1 - FALSE_ALARM, trials, 1e-3)
    assert 0 < fewest <= alarms <= most


def small_melt():
    spacing, fene = 0.85 ** (-1 / 3), ("fene", chains(16, 4), [30, 1.5, 1, 1])
    box = 4 * spacing * np.eye(3)
    return beads(spacing * grid(4, 3), box, bonds=[fene], pair=("lj/cut", [1, 1, WCA]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "timestep", "duration"),
    [(gaussian_chains(4, 4), 0.2, 20_000.0), (small_melt(), 0.014, 1400.0)],
    ids=["Gaussian chains", "melt"],
)
def test_the_bias_of_a_liquid_shows_and_is_within_its_bound(tmp_path, system, timestep, duration):
    (point,) = simulate(
        tmp_path,
        network=system,
        dynamics={"temperature": 1.0, "timestep": timestep},
        ensemble={"liquid": True, "pool_planes": True},
        run={"replicas": 32, "duration": duration, "sample_interval": 4 * timestep},
    ).points
    below, above = step_bias(point, read_study(tmp_path / "out.h5").references[0], timestep)
    found = point["G_tau_tau"], point["G_tau_tau_err"]
    assert_agrees(*found, (above - below) / 2, units=32, allowance=(above + below) / 2)
    assert not agrees(*found, 0.0, units=32)
    assert not any("takes G_eq as 0" in text for text in point.warnings)


@pytest.mark.slow
def test_the_halves_of_a_run_agree_unless_they_are_of_two_solids(tmp_path):
    def run(name, network):
        job = {"dynamics": {"temperature": 1e-5}, "ensemble": {"pool_planes": True}}
        lengths = {"protocol": "combined", "replicas": 16, "duration": 100.0}
        return simulate(tmp_path, network=network, name=name, run=lengths, **job).points

    network = disordered(3, 4)
    fixed, leg = run("soft.h5", network)
    _, stiffer = run("stiff.h5", replace(network, stiffness=1.3 * network.stiffness))
    reference = read_study(tmp_path / "soft.h5").references[0]
    assert not any("at fixed strain" in text for text in fixed.warnings)
    assert not list(two_states(fixed, leg, reference))
    (remark,) = two_states(fixed, stiffer, reference)
    assert remark.is_warning and "at fixed strain" in remark.text
