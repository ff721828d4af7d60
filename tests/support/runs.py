"""Running jobs from tests."""

import os
import subprocess
import sys
import warnings
from pathlib import Path

import h5py
import numpy as np
import tomli_w

import mpi_shear
from mpi_shear.resolved import ResolvedJob

BIN = Path(sys.executable).parent


def simulate(folder, *, network=None, name="out.h5", resume=False, **tables):
    """Run a job in this process. Its warnings are left in the result for the test to look at.

    `network` is a system, or the job's table of that name.
    """
    if isinstance(network, dict):
        network, tables = None, tables | {"network": network}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return mpi_shear.run(tables, Path(folder) / name, network=network, resume=resume)


def predict(*, network=None, **tables):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return mpi_shear.theory(tables, network=network)


def resolved_job():
    """The settings of a study that is put together by hand."""
    lengths = {"replicas": 16, "equilibration": 1.0, "duration": 1.0, "sample_interval": 0.01}
    return ResolvedJob(network={}, dynamics={"timestep": 0.01}, run=lengths)


def write_job(folder, name="job.toml", **tables):
    path = Path(folder) / name
    path.write_text(tomli_w.dumps(tables))
    return path


def command_line(*arguments, ranks=None):
    launcher = [str(BIN / "mpiexec"), "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, "-m", "mpi_shear", *map(str, arguments)]


def command(*arguments, ranks=None, cwd=None, env=None, timeout=240):
    """Run mpi-shear as a user would, and return the finished process."""
    return subprocess.run(
        command_line(*arguments, ranks=ranks),
        cwd=cwd,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def datasets(path):
    """Every dataset of a file, by its path."""
    found = {}
    with h5py.File(path, "r", locking=False) as file:
        file.visititems(
            lambda name, item: (
                found.update({name: item[()]}) if isinstance(item, h5py.Dataset) else None
            )
        )
    return found


def assert_identical(first, second):
    """Two result files hold the same datasets, bit for bit."""
    one, other = datasets(first), datasets(second)
    assert one.keys() == other.keys()
    assert any(name.startswith("points/0/replicas/") for name in one)
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name, strict=True)
