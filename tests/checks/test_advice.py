"""One slowest time and one piece of advice; and a tail that G hides."""

import re
import tomllib

import numpy as np
import pytest

from mpi_shear.report.figures.rheology import rheology
from mpi_shear.report.sources import entries_of, load_sources
from mpi_shear.report.summary import messages
from tests.report.synthetic import point as made_point
from tests.report.synthetic import result_of
from tests.support.bead_systems import gaussian_chains, small_rubber
from tests.support.in_process import succeed
from tests.support.paths import ROOT
from tests.support.runs import simulate, write_job
from tests.support.warnings import HIDDEN_TAIL

MELT = {
    "file": str(ROOT / "networks" / "melt1000.data.gz"),
    "force_field": str(ROOT / "networks" / "melt.in"),
}
ROUSE_TIME = 410  # of that melt, at a friction of 0.5


def advised(result):
    """Every duration that a result names."""
    texts = messages(result, "warnings") + messages(result, "notes")
    return [
        float(each) for text in texts for each in re.findall(r"run\.duration = ([\d.e+]+)", text)
    ]


def test_the_one_duration_that_is_advised_suffices(tmp_path):
    def run(duration):
        return simulate(
            tmp_path,
            name=f"{duration}.h5",
            network=gaussian_chains(10, 12),
            dynamics={"temperature": 1.0},
            ensemble={"liquid": True, "pool_planes": True},
            run={"replicas": 16, "duration": duration},
        )

    short = run(5.0)
    (duration,), (point,) = advised(short), short.points
    assert len(point.warnings) == 1 and point.attributes["viscosity_is_lower_limit"]
    assert duration == pytest.approx(point.attributes["needed_duration"], rel=0.06)
    assert re.search(r"viscosity +> .*lower limit", succeed("summary", tmp_path / "5.0.h5").out)
    (enough,) = run(duration).points
    assert not enough.warnings and "viscosity_is_lower_limit" not in enough.attributes
    assert enough["viscosity"] > point["viscosity"]
    assert "of xz" not in succeed("summary", tmp_path / f"{duration}.h5").out


@pytest.mark.slow
def test_the_halves_of_a_combined_run_give_one_duration(tmp_path):
    keys = {"protocol": "combined", "replicas": 2, "equilibration": 100.0, "duration": 10.0}
    result = simulate(tmp_path, network=small_rubber(), dynamics={"temperature": 1.0}, run=keys)
    assert len(advised(result)) == 1


def test_a_warning_of_the_plan_is_printed_once(tmp_path):
    job = write_job(tmp_path, run={"replicas": 2, "equilibration": 0.5, "duration": 20.0})
    printed = succeed("run", job, "-o", tmp_path / "out.h5").err
    assert printed.count("run.equilibration is too short") == 1


def test_the_warnings_that_matter_come_first():
    mild, spoilt = made_point({}), made_point({})
    mild = type(mild)({}, mild.attributes, warnings=("first", "second"))
    spoilt = type(mild)({}, spoilt.attributes | {"state_changes": True}, ("melts", "second"))
    found = messages(result_of(mild, spoilt, warnings=("of the job",)), "warnings")
    assert found == ["point 1: melts", "of the job", "point 0: first", "point 0, 1: second"]


@pytest.mark.slow
@pytest.mark.parametrize("friction", [0.5, 1.0])
def test_a_melt_equilibrates_for_longer_than_its_rouse_time(tmp_path, friction):
    job = write_job(tmp_path, network=MELT, dynamics={"temperature": 1.0, "friction": friction})
    plan = succeed("run", job, "-o", tmp_path / "out.h5", "--dry-run").out
    assert tomllib.loads(plan)["run"]["equilibration"] > ROUSE_TIME
    assert "it extrapolates" in plan


@pytest.mark.slow
def test_the_tail_of_a_melt_is_drawn_and_its_keys_are_named(tmp_path):
    keys = {"replicas": 4, "equilibration": 100.0, "duration": 1000.0}
    tables = {"network": MELT, "dynamics": {"temperature": 1.0, "friction": 0.5}, "run": keys}
    printed = succeed("run", write_job(tmp_path, **tables), "-o", tmp_path / "out.h5").err
    assert re.search(HIDDEN_TAIL + ".*ensemble.liquid = true.*pool_planes", printed)
    (entry,) = entries_of(load_sources([tmp_path / "out.h5"]))
    assert r"C_{\tau\tau}" in rheology([entry]).figure.axes[0].get_ylabel()
    succeed("export --format reptate", tmp_path / "out.h5", "-o", tmp_path)
    time, tail = np.loadtxt(tmp_path / "out_point0_C_tau_tau.gt", skiprows=2).T
    span = (entry.point["time"] > 2) & (entry.point["time"] < 10)
    error = entry.point["C_tau_tau_err"][span].mean()
    assert abs(tail[(time > 2) & (time < 10)].mean() - 0.26) < 3 * error

    tables |= {"ensemble": {"liquid": True}, "run": keys | {"duration": 50.0}}
    printed = succeed("run", write_job(tmp_path, **tables), "-o", tmp_path / "liquid.h5").err
    assert HIDDEN_TAIL not in printed
