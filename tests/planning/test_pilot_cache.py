"""The cache of pilot runs."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from mpi_shear import cache
from mpi_shear.job import parse_job
from mpi_shear.planning import pilot_cache
from mpi_shear.planning.thermal import thermal_states
from tests.support.bead_systems import gaussian_chains, short_melt
from tests.support.paths import ROOT
from tests.support.runs import assert_identical, command


@pytest.fixture
def pilots(tmp_path, monkeypatch):
    """Plans a job with a stand-in for the pilot, and says which of its calls the answer is from."""
    monkeypatch.delenv("MPI_SHEAR_NO_PILOT_CACHE")
    monkeypatch.setattr(cache, "cache_folders", lambda: [tmp_path])
    calls = []

    def counted(job, system, planes, notes, warnings):
        calls.append(job)
        notes.append("a note")
        warnings.append("a warning")
        return len(calls)

    def plan(system=None, **tables):
        notes, warnings = ["earlier"], []
        job = parse_job(tables, "job")
        call = pilot_cache.pilot_states(job, system or short_melt(), ["xy"], notes, warnings)
        assert (notes, warnings) == (["earlier", "a note"], ["a warning"])
        return call

    monkeypatch.setattr(pilot_cache, "thermal_states", counted)
    return plan


def test_only_what_a_pilot_depends_on_makes_another(pilots):
    assert pilots() == pilots(run={"seed": 5, "duration": 3.0, "replicas": 2}) == 1
    melt = short_melt()
    others = [
        pilots(dynamics={"temperature": 2.0}),
        pilots(dynamics={"friction": 0.1}),
        pilots(dynamics={"precision": "double"}),
        pilots(ensemble={"plane": "xz"}),
        pilots(ensemble={"lambda": 0.0}),
        pilots(run={"protocol": "combined"}),
        pilots(replace(melt, masses=2 * melt.masses)),
        pilots(replace(melt, units="real")),
        pilots(replace(melt, pairs=replace(melt.pairs, shift=False))),
    ]
    assert others == list(range(2, 11))
    assert pilots() == 1


def test_other_code_or_the_variable_makes_another(pilots, monkeypatch):
    assert pilots() == 1
    monkeypatch.setattr(pilot_cache, "sources_digest", lambda patterns: "of another release")
    assert [pilots(), pilots()] == [2, 2]
    monkeypatch.setenv("MPI_SHEAR_NO_PILOT_CACHE", "1")
    assert [pilots(), pilots()] == [3, 4]


def test_the_name_of_an_entry_covers_all_code_that_a_pilot_runs():
    job = parse_job({"dynamics": {"temperature": 1.0}, "ensemble": {"g_ext": 5.0}}, "job")
    system, files = gaussian_chains(4, 4), set()
    thermal_states(job, system, ["xy"], [], [])  # so that nothing is imported while it is traced
    sys.setprofile(lambda frame, *_: files.add(Path(frame.f_code.co_filename)))
    try:
        thermal_states(job, system, ["xy"], [], [])
    finally:
        sys.setprofile(None)
    patterns = (*pilot_cache._SOURCES, "kernels/**/*.py", "model/styles/*.py")
    covered = {path for pattern in patterns for path in cache.PACKAGE.glob(pattern)}
    used = {path for path in files if path.is_relative_to(cache.PACKAGE)}
    assert len(used) > 10 and used <= covered


def test_entries_are_private_and_the_oldest_go(pilots, tmp_path, monkeypatch):
    pilots()
    (first,) = tmp_path.iterdir()
    assert first.stat().st_mode & 0o077 == 0
    os.utime(first, (0, 0))
    (kernel := tmp_path / "kernel-1").write_bytes(bytes(1000))
    monkeypatch.setattr(pilot_cache, "_MOST_BYTES", 1.5 * first.stat().st_size)
    assert [pilots(ensemble={"plane": "xz"}) for _ in range(2)] == [2, 2]
    assert kernel.exists() and not first.exists()


@pytest.mark.slow
def test_a_run_after_a_dry_run_skips_the_pilot_and_gives_the_same_bits(tmp_path):
    keys = [
        "run.protocol=quenched",
        "run.equilibration=1",
        "run.duration=2",
        "dynamics.friction=0.3",
    ]
    run = ["run", ROOT / "jobs" / "rubber.toml", *(f"--set={key}" for key in keys), "-o"]
    caching = {
        "MPI_SHEAR_NO_PILOT_CACHE": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "XDG_CACHE_HOME": str(cache.cache_folders()[0].parent),  # which has the kernels
    }
    finished = [
        command(*run, tmp_path / "fresh.h5"),
        command(*run, tmp_path / "recalled.h5", "--dry-run", env=caching),
        command(*run, tmp_path / "recalled.h5", env=caching),
    ]
    assert [each.returncode for each in finished] == [0, 0, 0]
    assert [each.stderr.count("making a pilot run") for each in finished] == [1, 1, 0]
    assert "compiling" not in finished[-1].stderr
    assert_identical(tmp_path / "fresh.h5", tmp_path / "recalled.h5")
