"""Runs that are asked to stop, and runs that are looked at while they go on."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import pytest

from tests.support.harness import (
    ENDLESS,
    PATIENCE,
    at_step,
    attribute,
    cli,
    linux_only,
    rank_process,
    request_stop,
    saved_steps,
    small_job,
    started,
    wait_for,
)
from tests.support.runs import BIN, command_line, simulate, write_job

pytestmark = linux_only
ENDLESS_PLAN = """
import time
from mpi_shear.__main__ import main
import mpi_shear.commands.continuation
def prepare(*arguments):
    open("planning", "w").close()
    while True:
        time.sleep(0.1)
mpi_shear.commands.continuation.prepare_run = prepare
main()
"""


def assert_stops(process, output):
    _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 75, errors
    assert errors.count("stopped early") == 1
    assert not attribute(output, "complete")


@pytest.mark.parametrize(
    ("number", "rank"),
    [
        pytest.param(signal.SIGTERM, None, id="TERM to mpiexec"),
        pytest.param(signal.SIGUSR1, 1, id="USR1 to one rank", marks=pytest.mark.slow),
        pytest.param(signal.SIGUSR1, None, id="USR1 to mpiexec", marks=pytest.mark.slow),
    ],
)
def test_a_signal_makes_all_ranks_save_and_exit(tmp_path, number, rank):
    output = tmp_path / "out.h5"
    job = write_job(tmp_path, **small_job(duration=ENDLESS, keep_series=True, sample_interval=0.1))
    with started(command_line("run", job, "-o", output, ranks=2)) as process:
        # The series show that both are at work, with no checkpoint due for ten minutes.
        wait_for(
            lambda: sum(p.stat().st_size > 0 for p in tmp_path.glob("*/*.series")) == 2, process
        )
        assert not saved_steps(output)
        os.kill(process.pid if rank is None else rank_process(process, rank), number)
        assert_stops(process, output)
    assert [item.point for item in saved_steps(output)] == [0, 1]


def catches(pid, number):
    mask = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{pid}/status").read_text())[1]
    return int(mask, 16) >> (number - 1) & 1


def test_signals_from_the_start_to_the_exit_are_not_fatal(tmp_path):
    job, output = write_job(tmp_path, **small_job(duration=ENDLESS)), tmp_path / "out.h5"
    with started(command_line("run", job, "-o", output)) as process:
        wait_for(lambda: catches(process.pid, signal.SIGUSR1), process)
        wait_for(lambda: process.send_signal(signal.SIGUSR1) or process.poll() is not None)
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 75 and errors.count("stopped early") == 1, errors


@pytest.mark.slow
def test_signals_from_the_plan_to_the_exit_leave_a_result(tmp_path):
    job, output = write_job(tmp_path, **small_job(duration=ENDLESS)), tmp_path / "out.h5"
    with started(command_line("run", job, "-o", output)) as process:
        wait_for((tmp_path / "out.h5.checkpoint").exists, process)
        wait_for(lambda: process.send_signal(signal.SIGUSR1) or process.poll() is not None)
        assert_stops(process, output)


@pytest.mark.parametrize(
    ("launcher", "options", "status"),
    [
        pytest.param([], ["--dry-run"], -signal.SIGTERM, id="dry run"),
        pytest.param([], [], 75, id="run", marks=pytest.mark.slow),
        pytest.param([BIN / "mpiexec", "-n", "2"], [], 75, id="ranks", marks=pytest.mark.slow),
    ],
)
def test_planning_can_be_interrupted(tmp_path, launcher, options, status):
    write_job(tmp_path, **small_job())
    command = [*launcher, sys.executable, "-c", ENDLESS_PLAN, "run", "job.toml", "-o", "out.h5"]
    with started([*command, *options], cwd=tmp_path) as process:
        wait_for((tmp_path / "planning").exists, process)
        process.terminate()
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == status
    assert errors.count("nothing was written") == (status == 75)
    assert sorted(os.listdir(tmp_path)) == ["job.toml", "planning"]


def test_the_walltime_stops_a_run_that_resume_then_ends(tmp_path):
    arguments = "run", write_job(tmp_path, **small_job()), "-o", tmp_path / "out.h5", "--resume"
    assert cli(*arguments, "--set", "run.walltime=1e-6").returncode == 75
    assert not attribute(tmp_path / "out.h5", "complete")
    assert cli(*arguments).returncode == 0
    assert attribute(tmp_path / "out.h5", "complete")


def test_the_callers_handlers_come_back(tmp_path):
    before = signal.getsignal(signal.SIGUSR1), signal.getsignal(signal.SIGINT)
    with at_step(5, request_stop):
        simulate(tmp_path, **small_job())
    assert (signal.getsignal(signal.SIGUSR1), signal.getsignal(signal.SIGINT)) == before


def test_a_run_in_progress_can_be_read_but_not_written_to(tmp_path):
    output = tmp_path / "out.h5"
    job = write_job(tmp_path, **small_job(lambdas=1.0, duration=ENDLESS, checkpoint_seconds=0.05))
    with started(command_line("run", job, "-o", output)) as process:
        wait_for(lambda: output.exists() and max(saved_steps(output).values()) > 1000, process)
        summary = cli("summary", output, "--json")
        assert summary.returncode == 0, summary.stderr
        assert json.loads(summary.stdout)["complete"] is False and "G_eq_err" in summary.stdout

        for flag in ("--resume", "--overwrite"):
            second = cli("run", job, "-o", output, flag)
            assert second.returncode == 2
            assert f"another job (process {process.pid} on" in second.stderr
        process.terminate()
        assert_stops(process, output)


@pytest.mark.slow
def test_a_report_is_made_of_a_run_in_progress(tmp_path):
    output, reports = tmp_path / "out.h5", []
    with at_step(600, lambda: reports.append(cli("report", output, "-o", tmp_path / "r")), point=1):
        simulate(tmp_path, **small_job(duration=9.0))
    assert reports[0].returncode == 0, reports[0].stderr
    assert "not finished" in (tmp_path / "r" / "index.html").read_text()
    assert list((tmp_path / "r").rglob("*.png"))
