"""The estimates of --dry-run against the runs. benchmarks/cluster.py checks that of the time."""

import re
import subprocess
import sys
import tomllib
from dataclasses import replace

import pytest

import mpi_shear
from mpi_shear.commands import continuation
from mpi_shear.kernels.compilation import vector_bytes
from tests.support.harness import (
    PATIENCE,
    at_step,
    attribute,
    cli,
    linux_only,
    request_stop,
    small_job,
)
from tests.support.paths import NETWORKS
from tests.support.runs import simulate, write_job

WITH_PEAK_MEMORY = """
import atexit, pathlib
from mpi_shear.__main__ import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main()
"""


def plan(folder, tables, *options):
    done = cli("run", write_job(folder, **tables), "-o", folder / "out.h5", "--dry-run", *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def sizes(text, heading):
    line = re.search(f"estimated {heading}: (.*)", text)[1]
    return [float(n) * {"M": 1e6, "G": 1e9}[unit] for n, unit in re.findall(r"([\d.]+) (.)B", line)]


def test_the_plan_shows_ranks_and_lanes_and_writes_nothing(tmp_path):
    lanes = vector_bytes() // 4
    text = plan(tmp_path, small_job(replicas=lanes + 1), "--ranks", "6")
    assert "in 4 batch(es) on 6 rank(s)" in text and "estimated time: " in text
    assert f"idle lanes: {2 * lanes - 2} of {4 * lanes}; idle ranks: 2" in text
    assert "rank 3: 1 batch(es) of point(s) 1" in text and "rank 4: idle" in text
    assert [path.name for path in tmp_path.iterdir()] == ["job.toml"]


def test_the_plan_of_the_most_replicas_tells_of_the_disk(tmp_path):
    tables = small_job(replicas=10**7, duration=1e9, keep_series=True)
    text = plan(tmp_path, tables, "--ranks", "10000")
    assert f"in {2 * 10**7 // (vector_bytes() // 4)} batch(es) on 10000 rank(s)" in text
    assert "# warning: the run would be refused" in text


def test_a_note_of_several_lines_leaves_the_plan_a_job_file(tmp_path, monkeypatch):
    prepare, note = continuation.prepare_run, "a pilot run found\n  G_eq = 3\n\n  mu_A = 5"
    monkeypatch.setattr(continuation, "prepare_run", lambda r: replace(prepare(r), notes=(note,)))
    text = plan(tmp_path, small_job())
    assert "#   mu_A = 5" in text and tomllib.loads(text)["run"]["replicas"] == 8
    assert f"note: {note}\n" in cli("run", tmp_path / "job.toml", "-o", tmp_path / "out.h5").stderr
    assert mpi_shear.load(tmp_path / "out.h5").notes == (note,)


def test_the_plan_of_a_resumed_run_holds_what_is_left(tmp_path):
    with at_step(229, request_stop, point=1):
        simulate(tmp_path, **small_job())
    assert "rank 0: 1 batch(es) of point(s) 1," in plan(tmp_path, small_job(), "--resume")
    assert "the output exists" in plan(tmp_path, small_job())
    simulate(tmp_path, resume=True, **small_job())
    assert "nothing is left to do" in plan(tmp_path, small_job(), "--resume")


@pytest.mark.parametrize(
    "tables",
    [
        small_job(replicas=40),
        small_job("barostat", replicas=3, duration=30.0),
        small_job("step_strain", replicas=40, duration=20.0, keep_series=True),
    ],
    ids=["many", "few", "series"],
)
def test_the_resolved_job_and_the_file_sizes_are_those_of_the_run(tmp_path, tables):
    text = plan(tmp_path, tables)
    simulate(tmp_path, **tables)
    assert tomllib.loads(text) == tomllib.loads(attribute(tmp_path / "out.h5", "job"))
    result = (tmp_path / "out.h5").stat().st_size
    checkpoints = sum(path.stat().st_size for path in tmp_path.glob("*.checkpoint/*"))
    assert sizes(text, "file size") == pytest.approx([result, checkpoints], rel=0.25)


@pytest.mark.slow
@linux_only
def test_the_memory_is_that_of_the_run(tmp_path):
    tables = small_job(replicas=200, duration=10.0)
    tables["network"] = {"file": str(NETWORKS["plj1024.data"])}
    _, estimate = sizes(plan(tmp_path, tables), "memory")
    arguments = [sys.executable, "-c", WITH_PEAK_MEMORY, "run", "job.toml", "-o", "out.h5"]
    status = subprocess.check_output(arguments, cwd=tmp_path, timeout=PATIENCE, text=True)
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])
    assert 0.8 * peak < estimate < 1.5 * peak
