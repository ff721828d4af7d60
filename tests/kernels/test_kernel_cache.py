"""One cache of compiled code for many processes."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from mpi_shear.kernels.compilation import kernel
from tests.support.harness import PATIENCE, bound_by_permissions, linux_only, small_job, started
from tests.support.paths import ROOT
from tests.support.runs import assert_identical, command_line, simulate, write_job

# Each waits for the others, and then compiles the same types in an order of its own.
RACE = """
import pathlib, sys, time
import numpy as np
from mpi_shear.kernels.compilation import kernel
@kernel
def size(values):
    return values.itemsize
me, count = map(int, sys.argv[1:])
pathlib.Path(f"{me}.ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < count:
    time.sleep(0.001)
for width in np.roll([1, 2, 4, 8], me):
    assert size(np.zeros(1, f"i{width}")) == width
print(len(size.stats.cache_misses))
"""


def double(value):
    return 2 * value


def is_loaded():
    """Whether a new process would find `double` in the cache."""
    compiled = kernel(double)
    assert compiled(np.int64(21)) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def caches(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "first"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "second"))
    return tmp_path / "first", tmp_path / "second"


def test_a_damaged_entry_is_compiled_again(caches):
    assert [is_loaded(), is_loaded()] == [False, True]
    (entry,) = caches[0].glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-100])
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize("blocked", [1, 2])
def test_folders_that_take_nothing_are_passed_over(caches, blocked):
    for folder in caches[:blocked]:
        folder.touch()  # a file in its place stops even root
    assert [is_loaded(), is_loaded()] == [False, blocked == 1]


@pytest.mark.slow
@linux_only
def test_processes_that_compile_at_once_leave_a_sound_cache(tmp_path, caches):
    def race(count):
        with ExitStack() as stack:
            processes = [
                stack.enter_context(
                    started([sys.executable, "-c", RACE, str(me), str(count)], cwd=tmp_path)
                )
                for me in range(count)
            ]
            outputs = [process.communicate(timeout=PATIENCE) for process in processes]
        assert not any(process.returncode for process in processes), outputs
        return [int(compiled) for compiled, _ in outputs]

    assert sum(race(6)) >= 4
    assert race(1) == [0]
    assert len(list(caches[0].glob("*/*"))) == 4


@pytest.mark.slow
def test_ranks_share_a_cold_cache_beside_a_read_only_installation(tmp_path, monkeypatch):
    simulate(tmp_path, name="warm.h5", **small_job())
    package = tmp_path / "site" / "mpi_shear"
    shutil.copytree(ROOT / "mpi_shear", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder, _, _ in os.walk(package):
        os.chmod(folder, 0o555)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    run = command_line("run", write_job(tmp_path, **small_job()), "-o", "../cold.h5", ranks=2)
    said = subprocess.check_output(
        bound_by_permissions(run), cwd=package.parent, timeout=PATIENCE, stderr=subprocess.STDOUT
    )
    assert said.count(b"compiling kernels") == 1
    assert not list(package.rglob("__pycache__"))
    assert list((tmp_path / "home").glob("mpi-shear/*advance*"))
    assert_identical(tmp_path / "warm.h5", tmp_path / "cold.h5")
