"""SIGKILL at random moments."""

import os
import random
import shutil
import time
from functools import partial
from pathlib import Path

import pytest

import mpi_shear
from tests.support.harness import Crash, kill, linux_only, saved_steps, small_job, started, wait_for
from tests.support.runs import assert_identical, command_line, simulate, write_job


@linux_only
@pytest.mark.slow
def test_killed_runs_end_as_an_unbroken_one(tmp_path):
    kills, rank_counts = 20, (2, None, 3, 2, None, 4)
    chance, output = random.Random(kills), tmp_path / "out.h5"
    # With a checkpoint after every chunk, many a kill comes in the middle of one.
    tables = small_job(
        lambdas=[0.0, 0.5, 1.0],
        replicas=12,
        duration=20.0 * kills,
        sample_interval=0.05,
        keep_series=True,
        checkpoint_seconds=1e-9,
    )
    killed, steps = 0, {}
    while killed < kills:
        ranks = rank_counts[killed % len(rank_counts)]
        job = write_job(tmp_path, **tables)
        # Every fifth kill is timed from the taking of the lock, and the others from a checkpoint.
        sign = partial(lock_holder if killed % 5 == 4 else saved_steps, output)
        unchanged = sign()
        with started(command_line("run", job, "-o", output, "--resume", ranks=ranks)) as process:
            wait_for(partial(has_moved_on, process, sign, unchanged))
            time.sleep(chance.uniform(0, 0.3))
            kill(process)
            assert process.returncode in (0, -9), process.communicate()
        killed += process.returncode == -9

        before, steps = steps, saved_steps(output)
        assert all(steps[item] >= step for item, step in before.items())
        if mpi_shear.load(output).complete:  # a fast machine needs more work to be killed in
            tables["run"]["duration"] *= 2

    assert simulate(tmp_path, resume=True, **tables).complete
    simulate(tmp_path, name="unbroken.h5", **tables)
    assert_identical(output, tmp_path / "unbroken.h5")
    assert not list(tmp_path.rglob("*.tmp"))


@pytest.mark.slow
@pytest.mark.parametrize("whole", [False, True], ids=["halfway through", "just after"])
def test_a_crash_at_each_write_of_an_extension_loses_nothing(tmp_path, monkeypatch, whole):
    longer = small_job(lambdas=1.0, duration=4.0)
    (tmp_path / "first").mkdir()
    simulate(tmp_path / "first", **small_job(lambdas=1.0))
    simulate(tmp_path, name="unbroken.h5", **longer)
    replace = Path.replace

    for name in ("unfinished", "study.h5", "0-0-8.h5", "out.h5"):

        def replace_or_crash(scratch, path, name=name):
            if path.name != name:
                return replace(scratch, path)
            if whole:
                replace(scratch, path)
            else:
                os.truncate(scratch, scratch.stat().st_size // 2)
            patch.setattr(Path, "unlink", lambda *_, **__: None)  # the dead do not tidy up
            raise Crash

        folder = shutil.copytree(tmp_path / "first", tmp_path / f"at {name}")
        with monkeypatch.context() as patch, pytest.raises(Crash):
            patch.setattr(Path, "replace", replace_or_crash)
            simulate(folder, resume=True, **longer)
        assert mpi_shear.load(folder / "out.h5").points[0].attributes["duration"] >= 3.0
        simulate(folder, resume=True, **longer)
        assert_identical(folder / "out.h5", tmp_path / "unbroken.h5")
        assert mpi_shear.load(folder / "out.h5").complete and not list(folder.rglob("*.tmp"))


def lock_holder(output):
    try:
        return output.with_name(f".{output.name}.lock").read_text().split()[:3]
    except FileNotFoundError:
        return []


def has_moved_on(process, sign, unchanged):
    return sign() != unchanged or process.poll() is not None
