"""`mpi-shear merge --samples`, against NumPy on the samples' own results and against theory."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpi_shear
from mpi_shear import api
from mpi_shear.errors import InputError
from mpi_shear.reduction.specimen_mean import mean_point
from mpi_shear.result import Point
from mpi_shear.statistics.grids import lags_up_to, windows_up_to
from tests.support.bead_systems import WCA, beads, fcc_sites
from tests.support.harness import at_step, cli, contents, request_stop, small_job
from tests.support.model_networks import disordered
from tests.support.paths import DATA
from tests.support.runs import datasets, predict, simulate, write_job
from tests.support.statistics import assert_agrees


def sample(folder, number, *, name=None, network=None, dynamics=None, ensemble=None, **run):
    tables = small_job(**{"lambdas": 1.0, "seed": number} | run)
    tables["dynamics"] |= dynamics or {}
    tables["ensemble"] |= ensemble or {}
    name = name or f"{number}.h5"
    simulate(folder, network=network or disordered(2, 4, seed=number), name=name, **tables)
    return folder / name


def average(output, *paths):
    done = cli("merge", "--samples", *paths, "-o", output)
    assert done.returncode == 0, done.stderr
    return mpi_shear.load(output)


def said(result):
    parts = (result, *result.points)
    return "\n".join(text for part in parts for text in (*part.warnings, *part.notes))


def assert_is_mean(point, name, values):
    np.testing.assert_allclose(point[name], np.mean(values, axis=0), rtol=1e-12, atol=1e-14)
    error = np.std(values, axis=0, ddof=1) / np.sqrt(len(values))
    np.testing.assert_allclose(point[f"{name}_err"], error, rtol=1e-6, atol=1e-14)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    return sample(folder, 1), sample(folder, 2, replicas=16), sample(folder, 3, duration=6.0)


def test_each_sample_counts_equally_and_the_error_is_their_scatter(three, tmp_path):
    result = average(tmp_path / "m.h5", *three)
    (point,), own = result.points, [mpi_shear.load(path).points[0] for path in three]
    for name in ("G_eq", "mu_A", "mu_tau_tau", "mean_stress"):
        assert_is_mean(point, name, [each[name] for each in own])
        assert list(point.by_sample[f"{name}_err"]) == [each[f"{name}_err"] for each in own]
    np.testing.assert_array_equal(point["time"], own[0]["time"])
    assert_is_mean(point, "G", [each["G"][: len(point["time"])] for each in own])
    given = point.attributes
    assert (given["errors_from"], given["samples"], given["replicas"]) == ("samples", 3, 32)
    assert result.samples == tuple(map(str, three)) and result.complete
    assert "only 3 samples are rough" in said(result) and "curves end with" in said(result)


@pytest.mark.slow
def test_mean_stresses_that_differ_are_not_taken_for_fluctuations(tmp_path):
    run = {"equilibration": 20.0, "duration": 100.0}
    paths = [sample(tmp_path, number, ensemble={"gamma_ext": 0.0}, **run) for number in (1, 2, 3)]
    point = average(tmp_path / "m.h5", *paths).points[0]
    grounds = [mpi_shear.ground_state(disordered(2, 4, seed=number)) for number in (1, 2, 3)]
    own = np.linalg.norm(point.by_sample["G_eq_err"]) / 3
    # The allowance is for the temperature, which the ground state takes as 0.
    exact = np.mean([ground.G_eq for ground in grounds])
    assert_agrees(point["G_eq"], own, exact, units=8, allowance=0.005 * exact)
    between = point.attributes["beta_volume"] * np.var([ground.tau_0 for ground in grounds])
    assert between > 0.1 * exact


@pytest.mark.parametrize("protocol", ["quenched", "step_strain"])
@pytest.mark.slow
def test_other_time_steps_meet_at_the_lags_that_they_share(tmp_path, protocol):
    paths = [
        sample(tmp_path, number, protocol=protocol, dynamics={"timestep": step}, duration=20.0)
        for number, step in enumerate((0.02, 0.025, 0.01), 1)
    ]
    point = average(tmp_path / "m.h5", *paths).points[0]
    own = [mpi_shear.load(path).points[0] for path in paths]
    assert point["time"][:3] == pytest.approx([0, 0.1, 0.2]) and point["time"][-1] > 9
    shared = [each["G"][np.isin(each["time"].round(9), point["time"].round(9))] for each in own]
    assert_is_mean(point, "G", shared)


def test_windows_are_interpolated_to_within_a_thousandth():
    def exact(interval):
        dynamics, run = {"timestep": interval}, {"duration": 40.0}
        return predict(network=disordered(2, 4), dynamics=dynamics, run=run).points[0]

    fine, coarse = exact(0.02), exact(0.025)
    point = mean_point("ab", [fine, coarse])
    values = point.by_sample["Gbar_tau_tau"]
    np.testing.assert_allclose(values[0], values[1], rtol=0, atol=1e-3 * float(fine["mu_A"]))
    assert np.ptp(values) > 0.05 * fine["mu_A"]


@pytest.mark.slow
def test_runs_of_one_configuration_are_one_sample(three, tmp_path):
    twin = sample(tmp_path, 1, seed=7)
    result = average(tmp_path / "m.h5", three[0], three[1], twin)
    assert cli("merge", three[0], twin, "-o", tmp_path / "pool.h5").returncode == 0
    own = [mpi_shear.load(path).points[0]["G_eq"] for path in (tmp_path / "pool.h5", three[1])]
    assert_is_mean(result.points[0], "G_eq", own)
    assert result.samples == (f"{three[0]} + {twin}", str(three[1]))


@pytest.mark.slow
def test_an_average_grows_to_what_all_its_samples_give_at_once(three, tmp_path):
    average(tmp_path / "two.h5", *three[:2])
    average(tmp_path / "in steps.h5", tmp_path / "two.h5", three[2])
    average(tmp_path / "at once.h5", *three)
    np.testing.assert_equal(datasets(tmp_path / "in steps.h5"), datasets(tmp_path / "at once.h5"))
    again = cli("merge", "--samples", tmp_path / "two.h5", three[1], "-o", tmp_path / "twice.h5")
    assert again.returncode == 2 and "would count twice" in again.stderr
    plain = cli("merge", tmp_path / "two.h5", three[2], "-o", tmp_path / "plain.h5")
    assert plain.returncode == 2 and "pass --samples" in plain.stderr


@pytest.mark.slow
def test_a_sweep_with_each_systems_own_defaults(tmp_path):
    paths = [tmp_path / f"{number}.h5" for number in (1, 2)]
    run = {"protocol": "barostat", "replicas": 8, "duration": 5.0, "equilibration": 1.0}
    for scale, path in enumerate(paths, 1):
        network = disordered(2, 3 + scale, seed=scale)
        network = replace(network, stiffness=scale * network.stiffness)
        simulate(tmp_path, network=network, name=path.name, ensemble={"lambda": [0, 0.5]}, run=run)
    result, own = average(tmp_path / "m.h5", *paths), list(map(mpi_shear.load, paths))
    for index, point in enumerate(result.points):
        assert_is_mean(point, "G_gamma_tau", [each.points[index]["G_gamma_tau"] for each in own])
        assert point.attributes["G_valid_until"] == min(
            each.points[index].attributes["G_valid_until"] for each in own
        )
    for remark in ("share run.seed = 1", "barostat's speed runs", "nodes (16 to 25)"):
        assert remark in said(result)


@pytest.mark.slow
def test_a_stopped_run_makes_the_average_incomplete(three, tmp_path):
    with at_step(229, request_stop):
        stopped = sample(tmp_path, 9)
    result = average(tmp_path / "m.h5", three[0], stopped)
    assert not result.complete and f"{stopped}: the run is not finished" in said(result)


@pytest.mark.slow
def test_a_file_of_format_1_is_a_sample(tmp_path):
    old = shutil.copy(DATA / "format_1" / "run.h5", tmp_path)
    tables = mpi_shear.load(old).job
    job = write_job(tmp_path)
    job.write_text(tables[tables.index("[dynamics]") :].replace("gamma_ext", "# "))
    with pytest.warns(UserWarning):
        new = mpi_shear.run(job, tmp_path / "new.h5", network=disordered(2, 4, seed=2))
    point = average(tmp_path / "m.h5", old, tmp_path / "new.h5").points[0]
    assert_is_mean(point, "G_eq", [mpi_shear.load(old).points[0]["G_eq"], new.points[0]["G_eq"]])


def test_series_of_other_volumes_and_mean_stresses(tmp_path):
    noise, paths, variances = np.random.default_rng(1), [], []
    for index in range(3):
        stress, table = noise.normal(10.0 * index, 0.1, 400), tmp_path / f"{index}.csv"
        np.savetxt(table, np.c_[range(400), stress], delimiter=",", header="time,stress")
        paths.append(table.with_suffix(".h5"))
        options = ("--volume", 100 + index, "--temperature", 1, "--mu-a", 5 + index)
        assert cli("analyze", table, "-o", paths[-1], *options).returncode == 0
        variances.append((100 + index) * stress.var())
    assert "--samples" in cli("merge", *paths, "-o", tmp_path / "m.h5").stderr
    assert_is_mean(average(tmp_path / "m.h5", *paths).points[0], "mu_tau_tau", variances)
    again = cli("merge", "--samples", *paths, paths[0], "-o", tmp_path / "twice.h5")
    assert again.returncode == 2 and "the same series" in again.stderr


@pytest.mark.slow
def test_the_other_commands_take_an_average_or_refuse_it(three, tmp_path):
    output, job = tmp_path / "m.h5", write_job(tmp_path, **small_job(lambdas=1.0))
    with pytest.warns(UserWarning) as caught:
        result = api.merge(three, output, samples=True)
    assert "only 3 samples" in str(caught[0].message) and len(result.samples) == 3
    assert "G_eq" in cli("summary", output).stdout
    assert cli("export", output, "-o", tmp_path / "tables").returncode == 0
    before = output.read_bytes()
    assert "cannot be continued" in cli("run", job, "-o", output, "--resume").stderr
    theory = cli("theory", job, "-o", tmp_path / "t.h5", "--set", f"network.file={output}")
    assert "no group /network" in theory.stderr and output.read_bytes() == before
    for results in (str(output), [], [result]):
        with pytest.raises(InputError, match="list of the paths"):
            api.merge(results, tmp_path / "new.h5")


@pytest.mark.slow
def test_an_average_has_a_report(three, tmp_path):
    average(tmp_path / "m.h5", *three)
    assert cli("report", tmp_path / "m.h5", "-o", tmp_path).returncode == 0
    assert "the mean of 3 samples" in (tmp_path / "index.html").read_text()


def renumbered(network):
    """The same configuration, as another program might write it."""
    last = network.nodes - 1
    return replace(
        network,
        positions=network.positions[::-1].round(10),
        masses=network.masses[::-1].copy(),
        springs=last - network.springs,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"dynamics": {"temperature": 0.002}}, "dynamics.temperature (0.001 and 0.002)"),
        ({"dynamics": {"friction": 2.0}}, "dynamics.friction (1.0 and 2.0)"),
        ({"dynamics": {"timestep": 0.0137}}, "set run.sample_interval"),
        ({"protocol": "step_strain"}, "run.protocol"),
        ({"lambdas": 0.5}, "ensemble.lambda"),
        ({"ensemble": {"gamma_ext": 0.01}}, "ensemble.gamma_ext"),
        ({"network": renumbered(disordered(2, 4))}, "the same configuration"),
        ({"network": disordered(2, 4), "seed": 1}, "would count twice"),
        ({"network": replace(disordered(2, 4), units="real")}, "units (lj and real)"),
        ({"network": disordered(3, 3, reach=1.4)}, "dimension (2 and 3)"),
    ],
)
@pytest.mark.slow
def test_what_is_no_other_sample_is_refused_with_or_without_the_flag(
    three, tmp_path, change, cause
):
    second = sample(tmp_path, 9, **change)
    before = contents(tmp_path)
    done = cli("merge", "--samples", three[0], second, "-o", tmp_path / "m.h5")
    assert done.returncode == 2 and cause in done.stderr
    plain = cli("merge", three[0], second, "-o", tmp_path / "m.h5")
    assert plain.returncode == 2 and "--samples" not in plain.stderr
    assert contents(tmp_path) == before


def test_the_flag_is_named_and_no_input_is_replaced(three, tmp_path):
    assert "pass --samples" in cli("merge", *three, "-o", tmp_path / "m.h5").stderr
    assert "at least two" in cli("merge", "--samples", three[0], "-o", tmp_path / "m.h5").stderr
    before = three[0].read_bytes()
    done = cli("merge", "--samples", *three, "-o", three[0], "--overwrite")
    assert "an input as well" in done.stderr and three[0].read_bytes() == before


UNLIKE, LIKE = [[1, 5], [5, 1]], [[5, 1], [1, 5]]


def alloy(folder, number, epsilon=UNLIKE, *, second=54, sites=None):
    """Run a crystal of 108 atoms, of which `second` have the second type, on random sites."""
    side, types = 4.613285759, np.random.default_rng(sites or number).permutation(108) < second
    table = np.stack(np.broadcast_arrays(epsilon, 1.0, WCA), axis=-1)
    crystal = beads(fcc_sites(3, side), side * np.eye(3), pair=("lj/cut", table), types=1 * types)
    run = {"replicas": 2, "equilibration": 1.0, "duration": 4.0, "seed": number}
    dynamics, name = {"temperature": 0.5, "timestep": 0.002}, f"{number}.h5"
    simulate(folder, network=crystal, name=name, dynamics=dynamics, run=run)
    return folder / name


@pytest.fixture(scope="module")
def alloys(tmp_path_factory):
    """Three samples of one material, and the first one's atoms under another force field."""
    folder = tmp_path_factory.mktemp("alloys")
    return *(alloy(folder, number) for number in (1, 2, 3)), alloy(folder, 4, LIKE, sites=1)


@pytest.mark.slow
def test_the_same_coefficients_between_other_types_are_refused(alloys, tmp_path):
    done = cli("merge", "--samples", alloys[0], alloys[3], "-o", tmp_path / "m.h5")
    assert done.returncode == 2 and "which types have which" in done.stderr
    assert not (tmp_path / "m.h5").exists()
    text = said(average(tmp_path / "m.h5", *alloys[:3]))
    assert "one material?" not in text and "older average" not in text
    again = cli("merge", "--samples", tmp_path / "m.h5", alloys[3], "-o", tmp_path / "more.h5")
    assert again.returncode == 2 and "which types have which" in again.stderr


@pytest.mark.slow
def test_another_composition_is_warned_of(alloys, tmp_path):
    result = average(tmp_path / "m.h5", alloys[0], alloy(tmp_path, 5, second=22))
    assert any("their composition (a type has 50.0% and 79.6%" in text for text in result.warnings)


@pytest.mark.slow
def test_an_average_without_makeups_still_grows(alloys, tmp_path):
    average(old := tmp_path / "old.h5", *alloys[:2])
    with h5py.File(old, "r+") as file:
        for group in file["samples"].values():
            traits = json.loads(group.attrs["traits"])
            del traits["makeup"]
            group.attrs["traits"] = json.dumps(traits)
    text = said(average(tmp_path / "m.h5", old, alloys[2]))
    assert "mean of 3 samples" in text and "older average" in text and "one material?" not in text
    mixed = cli("merge", "--samples", old, *alloys[2:], "-o", tmp_path / "mixed.h5")
    assert mixed.returncode == 2 and "which types have which" in mixed.stderr


def made_up(rng, interval, longest):
    time, window = lags_up_to(longest) * interval, windows_up_to(longest) * interval
    shapes = {"K": time.shape, "mubar_tau_tau": window.shape, "elastic_tensor": (3, 3), "K_eq": ()}
    found = {name: rng.normal(size=shape) for name, shape in shapes.items()}
    found |= {f"{name}_err": np.full(shape, 0.01) for name, shape in shapes.items()}
    given = {"sample_interval": interval, "protocol": "quenched"}
    return Point(found | {"time": time, "window": window}, given)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from([1e-3, 2e-3, 2.5e-3, 5e-3, 1e-2]), st.integers(128, 10**6)),
        min_size=2,
        max_size=5,
    )
)
def test_any_default_time_steps_and_any_datasets_are_averaged_in_any_order(grids):
    rng, names = np.random.default_rng(1), "abcde"[: len(grids)]
    points = [made_up(rng, *grid) for grid in grids]
    mean, backwards = mean_point(names, points), mean_point(names, points[::-1])
    assert mean.keys() == points[0].keys()
    assert_is_mean(mean, "elastic_tensor", [point["elastic_tensor"] for point in points])
    assert_is_mean(
        mean, "K", [p["K"][np.isin(p["time"].round(9), mean["time"].round(9))] for p in points]
    )
    for name in mean:
        np.testing.assert_allclose(mean[name], backwards[name], atol=1e-12)


def test_what_one_sample_withholds_is_left_out_and_a_chance_agreement_is_named():
    point = made_up(np.random.default_rng(1), 1.0, 200)
    more = replace(
        point, datasets={**point, "viscosity": np.ones(()), "viscosity_err": np.ones(())}
    )
    mean = mean_point("ab", [point, more])
    assert "viscosity" not in mean and "not every sample gives them: viscosity" in mean.notes[0]
    assert mean["K_eq_err"] == 0 and "at least 0.0071" in mean.warnings[0]
