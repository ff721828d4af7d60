"""Systems that melt, condense, cavitate or age, each beside a sound one that draws no warning."""

import re

import numpy as np
import pytest

from mpi_shear.report.figures.history import history
from mpi_shear.report.page import sheets_of
from mpi_shear.report.sources import entries_of, load_sources
from tests.support.in_process import succeed
from tests.support.paths import DATA, ROOT
from tests.support.runs import datasets, write_job
from tests.support.statistics import assert_agrees
from tests.support.warnings import CHANGES, LEFT_PILOT, OF_STATE, PARTED, UNSTABLE

pytestmark = pytest.mark.slow
FOLDER = DATA / "changing"
SCRIPTS = {"ka256": ROOT / "networks" / "kob_andersen.in"}


def run(folder, name, temperature, ensemble=None, **keys):
    script = SCRIPTS.get(name, FOLDER / "lj.in")
    tables = {
        "network": {"file": str(FOLDER / f"{name}.data.gz"), "force_field": str(script)},
        "dynamics": {"temperature": temperature},
        "ensemble": ensemble or {},
        "run": keys,
    }
    succeed("run", write_job(folder, **tables), "-o", folder / "out.h5", "--overwrite")
    (source,) = load_sources([folder / "out.h5"])
    return source.result.points[0], entries_of([source])


def assert_sound(point):
    assert not [text for text in point.warnings if re.search(OF_STATE, text)]
    assert not {"state_changes", "replicas_parted"} & point.attributes.keys()


def assert_first_and_without_advice(point, pattern):
    assert re.search(pattern, point.warnings[0])
    assert not [text for text in point.warnings if re.search("too short|for longer", text)]


def test_a_crystal_that_melts(tmp_path):
    point, entries = run(tmp_path, "fcc256_095", 1.25, replicas=8, duration=800.0)
    assert_first_and_without_advice(point, CHANGES + ".*energy.*pressure")
    assert np.ptp(point["energy_history"]) > 0.2
    assert sheets_of(entries)[0].name == "history"

    point, entries = run(tmp_path, "fcc256_095", 0.8, replicas=8, duration=100.0)
    assert_sound(point)
    assert_agrees(
        point["energy_history"], point["energy_history_err"], point["mean_energy"], units=8
    )
    assert len(history(entries).figure.axes) == 3 and sheets_of(entries)[0].name != "history"


def test_a_crystal_that_melts_under_a_step_of_strain(tmp_path):
    keys = {"protocol": "step_strain", "replicas": 3, "duration": 800.0}
    assert re.search(CHANGES, run(tmp_path, "fcc256_095", 1.25, **keys)[0].warnings[0])


def test_a_crystal_that_melts_before_the_first_sample(tmp_path):
    keys = {"replicas": 1, "equilibration": 5000.0, "duration": 50.0}
    assert re.search(LEFT_PILOT, run(tmp_path, "fcc256_095", 1.25, **keys)[0].warnings[0])


def test_a_gas_that_condenses(tmp_path):
    keys = {"ensemble": {"liquid": True}, "replicas": 2, "duration": 100.0}
    assert_first_and_without_advice(run(tmp_path, "gas2744", 0.7, **keys)[0], "not stationary")
    assert_sound(run(tmp_path, "gas2744", 2.0, **keys)[0])


@pytest.mark.parametrize("deformation", ["volume", "shear"])
def test_a_liquid_under_tension(tmp_path, deformation):
    keys = {"ensemble": {"deformation": deformation}, "replicas": 8, "duration": 100.0}
    assert re.search(UNSTABLE, run(tmp_path, "cav216", 0.7, **keys)[0].warnings[0])
    assert_sound(run(tmp_path, "cav216", 1.5, **keys)[0])


def test_a_glass_that_ages(tmp_path):
    point, _ = run(tmp_path, "ka256", 0.3, replicas=8, keep_series=True)
    assert_first_and_without_advice(point, PARTED + ".*G_within")
    stress = datasets(tmp_path / "out.h5")["points/0/replicas/series"][:, 0, :, 1]
    within = point["mu_A"] - point.attributes["beta_volume"] * stress.var(axis=1).mean()
    assert point["G_within"] == pytest.approx(within, rel=1e-9)
    assert point["G_within"] > point["G_eq"] + 5
    duration = point.attributes["duration"]
    assert point.attributes["G_within_time"] == pytest.approx(duration)
    summary = succeed("summary", tmp_path / "out.h5").out
    assert re.search(rf"G_within .*up to t = {duration:.3g}", summary)
    assert_sound(run(tmp_path, "ka256", 1.0, replicas=8, duration=50.0)[0])
