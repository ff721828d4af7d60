"""The viscosity and its error, on series whose viscosity is known, and from runs."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mpi_shear.reduction.estimates import estimate_point
from mpi_shear.storage.results import read_study
from tests.dynamics.test_thermal import rouse_curve
from tests.support.bead_systems import gaussian_chains
from tests.support.relaxations import (
    HIDDEN_TAIL,
    Mode,
    analysis_of,
    deviation,
    is_vouched_for,
    stress_of,
    true_viscosity,
)
from tests.support.runs import simulate
from tests.support.signals import accumulated, estimated, pooled, series_point, series_study
from tests.support.statistics import FALSE_ALARM, agrees, assert_agrees

ONE = (Mode(1, 5),)


def analyses(modes, shape, seeds):
    return [analysis_of(stress_of(modes, np.random.default_rng(seed), shape)) for seed in seeds]


def assert_covered(points, modes):
    """No more of them are silently wrong than a rate of 2% explains."""
    wrong = sum(is_vouched_for(point) and abs(deviation(point, modes)) > 3 for point in points)
    assert wrong <= stats.binom.isf(FALSE_ALARM, len(points), 0.02)


@pytest.mark.parametrize("seeds", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_a_series_of_twenty_lifetimes_is_not_confidently_wrong(seeds):
    points = analyses(HIDDEN_TAIL, (1, 1, 4000), range(seeds))
    assert_covered(points, HIDDEN_TAIL)
    # It is the warning that saves them.
    assert sum(deviation(point, HIDDEN_TAIL) < -3 for point in points if "viscosity" in point) > 0


@pytest.mark.parametrize("seeds", [2, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("modes", "shape"),
    [
        (ONE, (1, 1, 10_000)),
        (ONE, (12, 3, 500)),
        (HIDDEN_TAIL, (1, 1, 200_000)),
        ((Mode(10, 10, 1.0), Mode(0.1, 100)), (2, 1, 100_000)),
    ],
)
def test_long_series_give_the_viscosity_and_no_warning(modes, shape, seeds):
    points = analyses(modes, shape, range(seeds))
    assert all(map(is_vouched_for, points))
    assert_covered(points, modes)
    # Errors that allow for unseen tails are wide, yet three of them must still exclude zero.
    assert 3 * np.median([point["viscosity_err"] for point in points]) < true_viscosity(modes)


@pytest.mark.parametrize(
    "modes",
    [
        (Mode(1, 1),),  # the trapezoid rule is 8% high
        (Mode(60, 100, 0.5), Mode(0.05, 20)),  # rings on where the lags thin out
    ],
)
def test_the_sum_over_lags_has_no_bias(modes):
    (point,) = analyses(modes, (16, 1, 40_000), [0])
    assert point["viscosity"] == pytest.approx(
        true_viscosity(modes), abs=3 * point["viscosity_err"]
    )
    if len(modes) == 1:
        # Its error is for shapes of C that these rows cannot tell apart. Its noise is 1%.
        assert point["viscosity"] == pytest.approx(1.0, abs=0.035)


def test_the_advised_length_suffices():
    (short,) = analyses(ONE, (1, 1, 1000), [0])
    rows = float(re.search(r"too short.*\(a time of (\S+)\)", " ".join(short.warnings))[1])
    assert 5000 < rows < 30_000
    assert is_vouched_for(*analyses(ONE, (1, 1, int(rows)), [1]))


def test_many_short_files_must_each_be_longer():
    (point,) = analyses((Mode(1, 20),), (600, 1, 100), [0])
    (warning,) = (text for text in point.warnings if "viscosity" in text)
    assert "too short" in warning and "more files" not in warning


def test_a_stress_that_never_changes_has_no_viscosity():
    assert "viscosity" not in analysis_of(np.ones((1, 1, 100)))


@pytest.mark.parametrize(("unit", "seconds"), [("fs", 1e-15), ("ps", 1e-12)])
def test_the_unit_of_time_is_the_studys(unit, seconds):
    stress = stress_of(ONE, np.random.default_rng(0), (1, 1, 10_000))
    point = replace(series_point(moving=False), has_affine=False)
    pool = pooled(point, accumulated(point, stress))
    found = estimate_point(series_study(point, modulus_unit="Pa", time_unit=unit), point, pool)
    assert found["viscosity"] / seconds == pytest.approx(analysis_of(stress)["viscosity"])


@pytest.mark.slow
def test_a_cold_solid_has_the_harmonic_viscosity(tmp_path):
    result = simulate(tmp_path, dynamics={"friction": 4.0}, run={"replicas": 32, "duration": 200.0})
    (point,), (reference,) = result.points, read_study(tmp_path / "out.h5").references
    assert not point.warnings
    assert_agrees(point["viscosity"], point["viscosity_err"], reference.viscosity(4.0), units=32)
    assert not agrees(
        point["viscosity"], point["viscosity_err"], reference.viscosity(2.0), units=32
    )


def test_a_solid_that_cannot_give_it_gets_no_warning(tmp_path):
    run = {"replicas": 8, "duration": 2.0, "equilibration": 5.0}
    for point in simulate(tmp_path, ensemble={"lambda": [1, 0.5]}, run=run).points:
        assert "viscosity" not in point and "viscosity" not in " ".join(point.warnings)
    series = series_point(moving=False)  # its mu_A is three times its fluctuations
    found = estimated(
        series, accumulated(series, stress_of(ONE, np.random.default_rng(0), (1, 1, 2000)))
    )
    assert "viscosity" not in found and not found.warnings
    assert "viscosity is left out" in " ".join(found.notes)


@pytest.mark.slow
def test_gaussian_chains_have_the_rouse_viscosity(tmp_path):
    network = gaussian_chains(32, 8, side=12.0)
    job = {"network": network, "dynamics": {"temperature": 1.0}}
    (point,) = simulate(tmp_path, run={"replicas": 32, "duration": 800.0}, **job).points
    time = np.linspace(0, 40, 4001)
    exact = np.trapezoid(rouse_curve(time, 32, 8, network.volume), time)
    assert not point.warnings and point["viscosity_err"] < 0.2 * exact
    assert_agrees(point["viscosity"], point["viscosity_err"], exact, units=32)
    assert "stands for a solvent" in " ".join(point.notes)
    (brief,) = simulate(tmp_path, name="b.h5", run={"replicas": 8, "duration": 40.0}, **job).points
    assert re.search("viscosity.*too short.*run.duration = ", " ".join(brief.warnings))
