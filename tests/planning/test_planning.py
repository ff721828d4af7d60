import math
import tomllib

import numpy as np
import pytest

from mpi_shear import InputError, ground_state, read_network, theory
from mpi_shear.datasets import record_of
from tests.support.paths import NETWORKS
from tests.support.runs import predict, simulate


@pytest.fixture(scope="module")
def ground():
    return ground_state(read_network(NETWORKS["plj256.data"]))


def test_sweeps_run_with_lambda_outermost(ground):
    points = predict(
        ensemble={"lambda": [-1, 0.5], "kappa": [1e-3, 2e-3]},
        run={"protocol": "barostat", "duration": 1},
    ).points
    given = [point.attributes for point in points]
    assert [(a["lambda"], a["kappa"]) for a in given] == [
        (-1, 1e-3),
        (-1, 2e-3),
        (0.5, 1e-3),
        (0.5, 2e-3),
    ]
    beta_volume = ground.network.volume / 1e-3
    for a, G_eq in zip(given, (point["G_eq"] for point in points), strict=True):
        assert a["lambda"] == pytest.approx(a["g_ext"] / (G_eq + a["g_ext"]))
        assert a["strain_diffusion"] == pytest.approx(beta_volume * a["kappa"] ** 2 * 0.01 / 3)
        assert a["eta"] == pytest.approx(
            a["kappa"] * 0.01 * math.sqrt(beta_volume * G_eq / (1 - a["lambda"]))
        )


def test_a_given_modulus_turns_lambda_into_g_ext():
    assert predict(ensemble={"lambda": 0.5, "g_eq": 16.3}).points[0].attributes["g_ext"] == 16.3
    with pytest.raises(InputError, match="must exceed -G_eq"):
        predict(ensemble={"lambda": -20, "g_eq": 16.3})


@pytest.mark.parametrize(
    "protocol", ["quenched", "barostat", "step_strain", "creep", "oscillatory"]
)
@pytest.mark.filterwarnings("ignore:with the barostat on")
def test_the_resolved_job_resolves_to_itself(protocol):
    first = predict(run={"protocol": protocol})
    assert theory(tomllib.loads(first.job)).job == first.job
    assert not first.warnings


@pytest.mark.parametrize(
    ("ensemble", "protocol"),
    [
        ({"lambda": [0, 0.5, 1]}, "quenched"),
        ({"lambda": [0, 0.5, 1]}, "barostat"),
        ({}, "step_strain"),
        ({}, "creep"),
        ({}, "oscillatory"),
    ],
)
def test_theory_has_the_names_and_grids_of_a_run(tmp_path, ensemble, protocol):
    job = {"ensemble": ensemble, "run": {"protocol": protocol, "replicas": 16, "duration": 24.0}}
    measured_only = ("mean_", "temperature", "mu_A_", "mu_tau_tau_ideal")
    measured_only += ("history_", "energy_history", "pressure_history")
    for point, exact in zip(simulate(tmp_path, **job).points, predict(**job).points, strict=True):
        assert {name for name in point if not name.startswith(measured_only)} <= set(exact)
        assert all(record_of(name).description for name in [*point, *exact])
        for axis in {"time", "window", "strain_bin"} & set(point):
            np.testing.assert_array_equal(point[axis], exact[axis])


def test_a_short_equilibration_and_a_coarse_time_step_are_warned_of():
    warnings = predict(dynamics={"timestep": 0.05}, run={"equilibration": 1}).warnings
    assert [word for word in ("too coarse", "too short") if any(word in w for w in warnings)] == [
        "too coarse",
        "too short",
    ]
