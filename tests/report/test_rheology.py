"""The log-log figure, on curves whose signal and crossovers are known."""

import numpy as np
import pytest

from mpi_shear.report.figures.rheology import rheology
from mpi_shear.report.logarithmic import LIMIT, NEGATIVE
from mpi_shear.report.page import sheets_of
from mpi_shear.report.resolution import crossovers, has_signal
from mpi_shear.study import Moves
from tests.report.synthetic import OMEGA, TIME, entries, maxwell, point


def marked(axes, kind):
    return [line.get_xydata().T for line in axes.lines if line.get_gid() == kind]


def spectrum(storage, loss, error, omega=OMEGA, **settings):
    datasets = {"omega": omega, "G_storage": (storage, error), "G_loss": (loss, error)}
    return point(datasets, **settings)


def test_a_liquid_leads_the_page_with_axes_that_its_noise_does_not_set():
    sheet = sheets_of(entries(maxwell(1e-3)))[0]
    relaxation, moduli = sheet.figure.axes
    assert sheet.name == "rheology"
    assert {(axes.get_xscale(), axes.get_yscale()) for axes in sheet.figure.axes} == {("log",) * 2}
    # exp(-t / 10) sinks to two errors at t = 62, and the lags go on to 10^4.
    time, drawn = relaxation.lines[0].get_xydata().T
    assert 50 < time[np.isfinite(drawn)].max() < 80 < relaxation.get_xlim()[1] < 300
    assert 3e-4 < relaxation.get_ylim()[0] < 2e-3
    ((time, limit),) = marked(relaxation, LIMIT)
    assert (limit[time > 100] > np.exp(-time[time > 100] / 10)).all()
    assert r"$\omega_\mathrm{c} = 0.1$" in moduli.get_legend_handles_labels()[1]


def test_a_stiff_solid_keeps_the_linear_figure_first():
    names = [sheet.name for sheet in sheets_of(entries(maxwell(1e-3, plateau=1.0)))]
    assert names == ["relaxation", "spectrum", "rheology"]


def test_negative_values_are_marked_and_never_bridged():
    ringing = np.exp(-TIME) * np.cos(4 * TIME)
    (axes,) = rheology(entries(point({"time": TIME, "G": (ringing, 1e-4)}))).figure.axes
    drawn, ((time, size),) = axes.lines[0].get_ydata(), marked(axes, NEGATIVE)
    assert np.isnan(drawn[ringing[1:] <= 0]).all() and np.isfinite(drawn[ringing[1:] > 1e-3]).all()
    np.testing.assert_allclose(-size, np.exp(-time) * np.cos(4 * time))
    assert set(TIME[ringing < -1e-3]) <= set(time)


def test_noise_alone_is_neither_a_signal_nor_a_crossover():
    random = np.random.default_rng(0)
    for _ in range(20):
        noise = random.normal(size=len(TIME) - 1)
        assert not has_signal(TIME[1:], noise, np.ones_like(noise)).any()
        storage, loss = 1 + random.normal(0, 0.01, (2, len(OMEGA)))
        assert not crossovers(spectrum(storage, loss, 0.01))
    sheet = rheology(entries(maxwell(30.0)))
    assert "resolve no crossover" in sheet.caption
    assert all(axes.get_ylim()[0] < 60 < axes.get_ylim()[1] for axes in sheet.figure.axes)


def test_both_crossovers_of_a_gel_are_found():
    # With x = omega * lifetime, G' = G'' where (1 + plateau) x^2 - x + plateau = 0.
    exact = np.sort(np.roots([1.02, -1, 0.02])) / 10
    found = crossovers(maxwell(1e-12, plateau=0.02))
    np.testing.assert_allclose([each.omega for each in found], exact, rtol=2e-3)
    for seed in range(20):
        found = crossovers(maxwell(2e-3, plateau=0.02, seed=seed))
        assert all(c.lowest < omega < c.highest for c, omega in zip(found, exact, strict=True))
    assert len(crossovers(maxwell(0.02, plateau=0.02))) == 1  # the plateau is lost in the noise


def test_moduli_that_run_together_have_a_crossover_with_a_wide_bracket():
    (found,) = crossovers(spectrum(1 - 0.02 * np.log(OMEGA), np.ones_like(OMEGA), 0.01))
    assert found.omega == pytest.approx(1, rel=0.01)
    assert found.lowest < np.exp(-2) and np.exp(2) < found.highest


@pytest.mark.parametrize(("omega", "count"), [([3.0, 1.0], 1), ([100.0, 1.0], 0)])
def test_a_driven_run_has_a_crossover_only_between_close_frequencies(omega, count):
    driven = spectrum([2.0, -0.05], [1.0, 1.0], 0.1, np.array(omega), protocol="oscillatory")
    (axes,) = rheology(entries(driven)).figure.axes
    assert len(marked(axes, "crossover")) == count
    np.testing.assert_allclose(marked(axes, LIMIT), [[[1.0], [0.2]]])


def test_G_ends_where_the_barostat_spoils_it():
    def until(time):
        return rheology(
            entries(
                point(
                    {"time": TIME, "G": (1 / (1 + TIME), 0.01)},
                    moves=Moves(1.0, 1.0, G_valid_until=time),
                )
            )
        )

    assert 1.9 < until(2.0).figure.axes[0].lines[0].get_xdata().max() <= 2
    assert not until(0.001).captions
