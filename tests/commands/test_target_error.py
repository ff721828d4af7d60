"""Runs that go on until they have a target error."""

import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

import mpi_shear
from mpi_shear.commands.prepare import Request
from mpi_shear.commands.target import prepare_run
from mpi_shear.job import parse_job
from mpi_shear.reduction.scalars import scalar_names, scalars_of
from mpi_shear.reduction.targets import judged
from mpi_shear.storage.checkpoints import Checkpoints
from tests.support.bead_systems import gaussian_chains
from tests.support.harness import (
    Crash,
    at_step,
    cli,
    crash,
    kill,
    linux_only,
    request_stop,
    small_job,
    started,
    wait_for,
)
from tests.support.runs import assert_identical, command, command_line, predict, simulate, write_job

TARGET = {"mu_tau_tau": 0.025}


def targeted(**run):
    return small_job(lambdas=1.0, **{"equilibration": 20.0, "target_error": TARGET} | run)


def duration_of(result):
    return tomllib.loads(result.job)["run"]["duration"]


def outcomes(result):
    return [point.attributes.get("target_outcome") for point in result.points]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    simulate(folder, **targeted())
    assert len(Checkpoints(folder / "out.h5").looks_before(8, 1e9)) >= 3
    return folder / "out.h5"


@pytest.mark.parametrize(
    ("run", "ensemble", "message"),
    [
        ({"target_error": {"viscosty": 0.1}}, {}, "did you mean viscosity"),
        ({"target_error": {"G_storage": 0.1}}, {}, "G_storage is no scalar"),
        ({"target_error": {"G_eq": 0.1}}, {"deformation": "volume"}, "did you mean K_eq?"),
        ({"target_error": {"k_EQ": 0.1}}, {}, "did you mean G_eq?"),
        ({"target_error": {"g_eq": 0.1}}, {"liquid": True}, "G_eq is 0"),
        ({"target_error": {"g_eq": 0.1, "G_eq": 0.1}}, {}, "twice"),
        ({"target_error": {"viscosity": 0.1}}, {"lambda": 0.5}, "gives no viscosity"),
        ({"target_error": {"bulk_modulus": 0.1}}, {}, "gives no bulk_modulus"),
        ({"target_error": {"G_eq": 0.1}, "protocol": "oscillatory"}, {}, "only curves"),
        ({"target_error": {"G_eq": 1}}, {}, "write 0.02 for 2%"),
        ({"target_error": {"G_eq": 0}}, {}, "greater than 0"),
        ({"target_error": 0.02}, {}, "name each scalar"),
        ({"max_duration": 10.0}, {}, "needs a run.target_error"),
        ({"target_error": TARGET, "duration": 5.0, "max_duration": 4.0}, {}, "below run.duration"),
    ],
)
def test_refusals_come_before_the_network_is_read(tmp_path, run, ensemble, message):
    job = write_job(tmp_path, network={"file": "absent.data"}, ensemble=ensemble, run=run)
    done = cli("run", job, "-o", tmp_path / "out.h5")
    assert done.returncode == 2
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == [job]


def test_the_result_is_that_of_a_plain_run_of_the_last_duration(tmp_path, unbroken):
    result = mpi_shear.load(unbroken)
    (point,) = result.points
    assert result.complete and outcomes(result) == ["reached"]
    assert point["mu_tau_tau_err"] <= TARGET["mu_tau_tau"] * point["mu_tau_tau"]
    assert "needed_duration" not in point.attributes
    simulate(tmp_path, **targeted(target_error={}, duration=duration_of(result)))
    assert_identical(unbroken, tmp_path / "out.h5")


@pytest.mark.slow
def test_the_ranks_change_nothing(tmp_path, unbroken):
    job = write_job(tmp_path, **targeted())
    done = command("run", job, "-o", tmp_path / "out.h5", ranks=3)
    assert done.returncode == 0, done.stderr
    assert_identical(unbroken, tmp_path / "out.h5")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["looks.json", "out.h5", "unfinished", "study.h5"])
@pytest.mark.parametrize("whole", [False, True], ids=["before", "after"])
def test_a_crash_between_two_durations_changes_nothing(
    tmp_path, monkeypatch, unbroken, name, whole
):
    rename, looked = Path.replace, []

    def rename_or_crash(scratch, path):
        looked.append(path.name == "looks.json")
        if path.name != name or not any(looked):
            return rename(scratch, path)
        if whole:
            rename(scratch, path)
        raise Crash

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(Path, "replace", rename_or_crash)
        simulate(tmp_path, **targeted())
    assert not mpi_shear.load(tmp_path / "out.h5").complete
    simulate(tmp_path, resume=True, **targeted())
    assert_identical(unbroken, tmp_path / "out.h5")


@linux_only
@pytest.mark.slow
def test_kills_on_changing_ranks_change_nothing(tmp_path):
    tables, output = targeted(keep_series=True, checkpoint_seconds=1e-9), tmp_path / "out.h5"
    arguments = "run", write_job(tmp_path, **tables), "-o", output, "--resume"
    for count, ranks in enumerate((2, 3), 1):
        with started(command_line(*arguments, ranks=ranks)) as process:
            wait_for(lambda n=count: len(Checkpoints(output).looks_before(8, 1e9)) >= n, process)
            kill(process)
    assert command(*arguments, ranks=2).returncode == 0
    simulate(tmp_path, name="unbroken.h5", **tables)
    assert_identical(output, tmp_path / "unbroken.h5")


def test_stops_say_why_and_change_nothing(tmp_path, unbroken):
    output = tmp_path / "out.h5"
    arguments = "run", write_job(tmp_path, **targeted()), "-o", output, "--resume"
    done = cli(*arguments, "--set", "run.walltime=1e-9")
    assert done.returncode == 75 and "stopped by run.walltime" in done.stderr
    assert outcomes(mpi_shear.load(output)) == ["walltime"]
    with at_step(2500, request_stop):  # in the second duration
        assert cli(*arguments).returncode == 75
    assert outcomes(mpi_shear.load(output)) == ["signal"]
    with at_step(2600, crash), pytest.raises(Crash):
        cli(*arguments)
    assert "is under way. So far: mu_tau_tau +- " in cli("summary", output).stdout
    assert "Up to run.max_duration" in cli(*arguments, "--dry-run").stdout
    done = cli(*arguments)
    assert "run, mu_tau_tau +- " in done.stderr and "target_error is reached" in done.stderr
    assert_identical(unbroken, output)
    assert "already complete" in cli(*arguments).stderr


def test_resuming_with_a_larger_max_duration_or_a_tighter_target(tmp_path):
    result = simulate(tmp_path, **targeted(max_duration=5.0))
    assert result.complete and duration_of(result) == 5.0
    assert outcomes(result) == ["max_duration"]
    assert "not reached by run.max_duration = 5" in result.points[0].warnings[-1]
    with pytest.raises(mpi_shear.InputError, match="has grown to"):
        simulate(tmp_path, resume=True, **targeted(max_duration=4.0))
    loose = simulate(tmp_path, resume=True, **targeted(target_error={"MU_tau_TAU": 0.05}))
    tight = simulate(tmp_path, resume=True, **targeted(target_error={"mu_tau_tau": 0.02}))
    assert outcomes(loose) == outcomes(tight) == ["reached"]
    assert duration_of(tight) > duration_of(loose) > 5.0


def test_a_merge_has_no_target_and_the_theory_ignores_it(tmp_path, unbroken):
    simulate(tmp_path, **targeted(target_error={}, seed=2, duration=50.0))
    merged = mpi_shear.merge([unbroken, tmp_path / "out.h5"], tmp_path / "merged.h5")
    assert outcomes(merged) == [None] and "target_error" not in merged.job
    assert outcomes(predict(**targeted())) == [None]


def test_a_finished_run_needs_no_checkpoints(tmp_path, unbroken):
    shutil.copy(unbroken, tmp_path)
    done = cli("run", write_job(tmp_path, **targeted()), "-o", tmp_path / "out.h5", "--resume")
    assert "already complete" in done.stderr


def test_frozen_strains_need_replicas_and_not_time(tmp_path):
    run = {"equilibration": 20.0, "duration": 60.0, "target_error": {"G_gamma_gamma": 0.01}}
    result = simulate(tmp_path, **small_job(lambdas=[0.0, 1.0], **run))
    assert duration_of(result) == 60.0 and outcomes(result) == ["stalled", "reached"]
    assert "Try run.replicas = " in result.points[0].warnings[-1]


def test_a_value_of_zero_ends_the_run(tmp_path):
    run = {"replicas": 16, "max_duration": 1e9, "target_error": {"mean_stress": 0.01}}
    result = simulate(tmp_path, network=gaussian_chains(8, 4), dynamics={"temperature": 1}, run=run)
    assert outcomes(result) == ["zero"]


def looks_at(find, limit=20):
    """Follow the rule on made-up points, which `find` gives for each duration."""
    study = prepare_run(Request(parse_job(targeted(max_duration=1e9), "job"), "job"))
    result, looks = mpi_shear.Result("run", True, "", {}, ()), []
    for _ in range(limit):
        datasets, attributes = find(study.job.run.duration)
        point = mpi_shear.Point(datasets, attributes)
        verdict, look = judged(study, replace(result, points=(point,)), looks)
        looks.append(look)
        if not look.following:
            return verdict, [look.duration for look in looks]
        study = replace(study, settings=study.job.with_values({"run.duration": look.following}))
    raise AssertionError("the run does not end")


def measured(error, **attributes):
    return {"mu_tau_tau": 1.0, "mu_tau_tau_err": error}, attributes


@pytest.mark.parametrize(
    ("find", "outcome", "durations"),
    [
        (lambda t: measured(0.001), "reached", [3]),
        (lambda t: measured(0.25 / t**0.5), "reached", [3, 12, 150]),
        (
            lambda t: measured(0.001, **{"needed_duration": 900} if t < 900 else {}),
            "reached",
            [3, 900],
        ),
        (lambda t: measured(0.1), "stalled", [3, 12, 48]),
        (lambda t: measured(0.9), "zero", [3, 12, 48]),
        (lambda t: ({}, {}), "missing", [3, 12, 48]),
        (lambda t: measured(0.001, state_changes=True), "state_changes", [3]),
        (lambda t: measured(0.1, replicas_parted=True), "replicas_parted", [3]),
        (
            lambda t: measured(0.1, needed_equilibration=9.0, needed_duration=9.0),
            "equilibration",
            [3],
        ),
    ],
)
def test_the_durations_and_the_outcome(find, outcome, durations):
    verdict, found = looks_at(find)
    assert (outcomes(verdict), found) == ([outcome], durations)
    assert bool(verdict.points[0].warnings) == (outcome != "reached")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "ensemble"),
    [
        ("quenched", {"lambda": [0.0, 0.5, 1.0]}),
        ("quenched", {"lambda": [1.0], "elastic_tensor": True}),
        ("barostat", {"lambda": [0.0, 0.5, 1.0]}),
        ("barostat", {"lambda": [0.0, 1.0], "deformation": "volume"}),
        ("step_strain", {"lambda": [1.0]}),
        ("creep", {"lambda": [0.0]}),
    ],
)
def test_the_scalars_that_a_job_promises_are_those_of_its_run(tmp_path, protocol, ensemble):
    tables = {"ensemble": ensemble, "run": {"protocol": protocol, "replicas": 8}}
    job, names = parse_job(tables, "job"), set(scalar_names(ensemble.get("deformation", "shear")))
    for value, point in zip(ensemble["lambda"], simulate(tmp_path, **tables).points, strict=True):
        given, promised = names & set(point), set(scalars_of(job, value))
        assert given - promised <= {"mean_stress_ideal"}
        # These are left out where the data do not resolve them.
        assert all(name.startswith(("D_", "T_", "tau_A", "viscosity")) for name in promised - given)
