"""A run, its defaults, its predictions and its theory are all about one state."""

import tomllib

import pytest

from mpi_shear import InputError, ground_state, read_network, stress_strain
from mpi_shear.report.summary import predictions
from tests.support.model_networks import disordered
from tests.support.paths import DATA
from tests.support.runs import assert_identical, predict, simulate
from tests.support.statistics import agrees, assert_agrees, assert_matches

NETWORKS = {
    "seed 4": lambda: read_network(DATA / "glass_seed4.npz"),
    "seed 7": lambda: read_network(DATA / "glass_seed7.npz"),
    "tilted": lambda: disordered(3, 4),
}


@pytest.fixture(scope="module", params=NETWORKS)
def network(request):
    return NETWORKS[request.param]()


@pytest.mark.parametrize(
    "ensemble", [{}, {"tau_ext": 0.02}, {"tau_ext": -0.01, "gamma_ext": 0.002}]
)
def test_each_point_is_where_its_stress_balances_the_field(network, ensemble):
    result = predict(network=network, ensemble={"lambda": [0, 0.5, 1], **ensemble})
    ground, settled = ground_state(network), tomllib.loads(result.job)["ensemble"]
    assert result.network["G_eq"] == ground.G_eq
    for point in result.points:
        given, h = point.attributes, 1e-5
        strain = given["expected_strain"]
        below, stress, above = stress_strain(ground, [strain - h, strain, strain + h])[1]
        modulus = (above - below) / (2 * h)
        assert point["G_eq"] == pytest.approx(modulus, rel=1e-4)
        assert predictions(result, point)["G_eq"] == point["G_eq"]
        if "g_ext" in given:
            assert given["g_ext"] / (modulus + given["g_ext"]) == pytest.approx(
                given["lambda"], 1e-4
            )
        if "g_ext" in given or "gamma_ext" not in ensemble:
            field = settled["tau_ext"] - given.get("g_ext", 0) * (strain - settled["gamma_ext"])
            assert stress == pytest.approx(field, abs=1e-7)


def test_a_run_meets_its_theory_with_no_allowance(tmp_path, network):
    job = {
        "network": network,
        "dynamics": {"temperature": 1e-6},
        "ensemble": {"lambda": [0.5, 1]},
        "run": {"replicas": 96, "duration": 10.0},
    }
    (held, fixed), exact = simulate(tmp_path, **job).points, predict(**job).points
    for point, theory in zip((held, fixed), exact, strict=True):
        assert_agrees(point["mean_stress"], point["mean_stress_err"], 0.0, units=96)
        assert_matches(point, theory, "G", index=slice(20, None))
        assert_matches(point, theory, "mu_A")
    assert_agrees(held["mu_gamma_tau"], held["mu_gamma_tau_err"], 0.5, units=96)
    # The state that is right to first order only would fail.
    ground = ground_state(network)
    first_order = stress_strain(ground, [ground.gamma_0])[1][0]
    assert not agrees(fixed["mean_stress"], fixed["mean_stress_err"], first_order, units=96)
    assert not agrees(fixed["mu_A"], fixed["mu_A_err"], ground.mu_A, units=96)


def test_the_resolved_job_gives_the_same_bits(tmp_path):
    job = {"ensemble": {"lambda": 0.5}, "run": {"replicas": 2, "equilibration": 1, "duration": 1}}
    resolved = tomllib.loads(simulate(tmp_path, **job).job)
    del resolved["network"]
    simulate(tmp_path, name="again.h5", **resolved)
    assert_identical(tmp_path / "out.h5", tmp_path / "again.h5")


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"ensemble": {"lambda": 0}}, None),
        ({"ensemble": {"lambda": 1}, "dynamics": {"temperature": 0.3}}, None),
        ({"ensemble": {"lambda": 0}, "dynamics": {"temperature": 0.3}}, "dynamics.temperature"),
        ({"run": {"protocol": "step_strain", "amplitude": 0.04}}, "run.amplitude"),
    ],
)
def test_strains_that_leave_the_linear_range_are_warned_of(tables, expected):
    warnings = predict(network=NETWORKS["seed 4"](), **tables).warnings
    found = [text for text in warnings if "the strain explores" in text]
    assert [expected in text for text in found] == ([True] if expected else [])


def test_a_glass_with_a_soft_mode_measures_what_is_predicted(tmp_path):
    network = read_network(DATA / "glass_soft_mode.npz")
    result = simulate(tmp_path, network=network, run={"replicas": 32, "duration": 200.0})
    (point,) = result.points
    plain = point["G_tau_tau"], point["G_tau_tau_err"]
    assert_agrees(*plain, predictions(result, point)["G_eq"], units=32)
    assert not agrees(*plain, result.network["G_eq"], units=32)
    assert_agrees(*plain, point["G_mapped"], units=32)


def test_a_stress_that_the_network_cannot_hold_is_refused():
    with pytest.raises(InputError, match=r"would be sheared by .* check any ensemble\.tau_ext"):
        predict(ensemble={"lambda": 0, "tau_ext": 50.0})
