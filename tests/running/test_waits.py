"""Whatever takes more than a few seconds says what it is doing."""

import re
import threading
import time

import pytest

from mpi_shear import waits
from mpi_shear.running.progress import telling_of_waits
from mpi_shear.storage.network_files import write_network
from tests.support.bead_systems import gaussian_chains
from tests.support.in_process import succeed
from tests.support.runs import write_job


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.delenv("MPI_SHEAR_NO_PROGRESS")
    monkeypatch.setattr(waits, "_FIRST_SECONDS", 0.002)
    monkeypatch.setattr(waits, "_LONGEST_SECONDS", 0.002)


def test_the_innermost_wait_speaks_and_leaves_no_thread(capsys):
    threads, heard = threading.active_count(), ""
    with telling_of_waits(), waits.waiting("outer"), waits.waiting("inner", 4):
        waits.advance(1)
        while "25% done" not in heard:
            time.sleep(0.002)
            heard += capsys.readouterr().err
    assert re.search(r"^inner: 0:00:\d\d so far", heard, re.MULTILINE)
    assert threading.active_count() == threads


def test_a_python_caller_who_asks_for_no_progress_gets_no_thread():
    threads = threading.active_count()
    with waits.waiting("quiet"):
        assert threading.active_count() == threads


def test_a_pilot_run_tells_its_share_and_the_time_left(tmp_path):
    write_network(gaussian_chains(40, 8), tmp_path / "chains.npz")
    job = write_job(tmp_path, network={"file": "chains.npz"}, dynamics={"temperature": 1.0})
    printed = succeed("run", job, "-o", tmp_path / "out.h5", "--dry-run").err
    assert re.search(r"pilot run, measuring at fixed strain: .* \d+% done, with .* left", printed)
