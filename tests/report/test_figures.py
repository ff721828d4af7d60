"""What the figures show, read back from their axes."""

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

import mpi_shear
from mpi_shear.report.figures import FIGURES, barostat, correlations, ground, response, statics
from mpi_shear.report.sources import by_system, entries_of, load_sources
from tests.report.synthetic import dots
from tests.support.paths import DATA
from tests.support.runs import simulate

# The figure of the ground state costs minimisations, and is the same for every job.
DYNAMIC = [draw for draw in FIGURES if draw is not ground.ground_state]


@pytest.fixture(scope="module")
def entries(files):
    return {name: entries_of(load_sources([path])) for name, path in files.items()}


def drawn(entries, figures=DYNAMIC):
    return {sheet.name: sheet for draw in figures if (sheet := draw(entries)).captions}


def guides(axes, label="theory"):
    return [line.get_xydata().T for line in axes.lines if line.get_gid() == label]


def test_all_protocols_together_give_every_figure_with_labelled_axes(entries):
    everything = [entry for group in entries.values() for entry in group]
    sheets, texts = drawn(everything, FIGURES), set()
    assert len(sheets) == len(FIGURES) - 2  # all but those of a sweep of the temperature
    for sheet in sheets.values():
        for axes in sheet.figure.axes:
            legend = axes.get_legend_handles_labels()[1]
            assert axes.get_xlabel() and axes.get_ylabel() and legend, sheet.name
            assert len(set(legend)) == len(legend), sheet.name
            texts |= {axes.get_xlabel(), axes.get_ylabel(), *legend}
    for text in texts:
        MathTextParser("path").parse(text)  # raises on bad markup


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("step", {"relaxation", "rheology"}),
        ("creep", {"creep"}),
        ("driven", {"spectrum", "rheology"}),
    ],
)
def test_a_response_alone_gives_only_its_own_figures(entries, name, figures):
    assert figures <= set(drawn(entries[name])) <= figures | {"spectrum"}


def test_the_theory_is_drawn_only_where_it_holds(entries):
    gentle, violent = entries["barostat"][:2]
    ((time, exact),) = guides(correlations.barostat_correlation([gentle]).figure.axes[0])
    np.testing.assert_array_equal(exact, gentle.static_theory["C_tau_tau"][1 : len(time) + 1])

    sheet = correlations.barostat_correlation([violent])
    assert not guides(sheet.figure.axes[0])
    assert "left out" in sheet.caption
    assert any("too large for the theory" in text for text in violent.source.theory_warnings)
    assert guides(statics.strain_histogram([violent]).figure.axes[0])


def test_the_theory_of_G_ends_with_its_validity(entries):
    entry = entries["barostat"][0]
    ((time, _),) = guides(response.relaxation([entry]).figure.axes[0])
    assert time[-1] <= entry.given["G_valid_until"] < entry.point["time"][-1]


def test_crossover_times_fall_on_the_lines_drawn_for_them(theory_file):
    path = theory_file(
        ensemble={"lambda": [-1.0, 0.5], "strain_diffusion": [0.002, 0.02]},
        run={"protocol": "barostat"},
    )
    exact = entries_of(load_sources([path]))
    for draw in (response.creep, correlations.strain_stress_displacement):
        axes = draw(exact).figure.axes[-1]
        (line,) = (line for line in axes.lines if line.get_gid())
        eta, time, _ = np.hstack(list(dots(axes).values()))
        assert len(eta) == 4
        on_line = np.interp(np.log(eta), *np.log(line.get_xydata().T))
        np.testing.assert_allclose(np.log(time), on_line, atol=1e-6)


def test_static_dots_fall_on_their_lines_even_if_the_job_misjudges_G_eq(theory_file):
    path = theory_file(ensemble={"lambda": [-0.5, 0.5, 1.0], "g_eq": 10.0})
    exact = entries_of(load_sources([path]))
    for draw, count in ((statics.static_moduli, 3), (statics.strain_fluctuations, 2)):
        axes = draw(exact).figure.axes[0]
        (line,) = (line for line in axes.lines if line.get_gid())
        x, y, _ = next(iter(dots(axes).values()))
        assert len(x) == count
        np.testing.assert_allclose(y, np.interp(x, *line.get_xydata().T), rtol=1e-6)


def test_acceptance_is_drawn_for_every_point_with_its_error(entries):
    accepted, rejected = barostat.acceptance(entries["barostat"]).figure.axes
    expected = np.array([(e.given["eta"], *e.estimate("acceptance")) for e in entries["barostat"]])
    np.testing.assert_allclose(np.hstack(list(dots(accepted).values())), expected.T)
    np.testing.assert_allclose(np.hstack(list(dots(rejected).values()))[1], 1 - expected[:, 1])


def test_a_driven_run_is_drawn_as_dots_over_the_exact_curve(entries):
    for axes in response.spectrum(entries["driven"]).figure.axes:
        (omega, modulus, _), (exact,) = dots(axes)["driven"], guides(axes)
        np.testing.assert_array_equal(omega, [1, 3, 9])
        # Loosely: this guards against G' and G'' changing places, which differ by 8 or more.
        np.testing.assert_allclose(modulus, np.interp(omega, *exact), atol=1.5)


def test_many_points_are_thinned_and_the_caption_says_so(theory_file):
    path = theory_file(ensemble={"lambda": np.linspace(-1, 1, 14).tolist()}, run={"duration": 2.0})
    exact = entries_of(load_sources([path]))
    sheet = correlations.stress_correlation(exact)
    labels = sheet.figure.axes[0].get_legend_handles_labels()[1]
    assert (labels[0], labels[7]) == (r"$\lambda = -1$, theory", r"$\lambda = 1$, theory")
    assert "8 of the 14" in sheet.caption
    assert len(next(iter(dots(statics.static_moduli(exact).figure.axes[0]).values()))[0]) == 14


def test_pooled_planes_in_3D_keep_apart_from_a_single_plane(theory_file):
    network = mpi_shear.read_network(DATA / "glass3d_small.npz")
    pooled = theory_file("pooled.h5", network, ensemble={"pool_planes": True})
    single = theory_file("single.h5", network, ensemble={"plane": "yz"})
    systems = by_system(load_sources([pooled, single]))
    assert [len(system) for system in systems] == [1, 1]
    assert {"relaxation", "spectrum"} <= set(drawn(entries_of(systems[0])))
    snapshot = ground.ground_state(entries_of(systems[1])).figure.axes[0]
    assert (snapshot.get_xlabel(), snapshot.get_ylabel()) == ("$y$", "$z$")


def test_a_series_gives_G_only_with_mu_A_and_has_no_theory(series_file):
    assert "relaxation" not in drawn(entries_of(load_sources([series_file()])))
    sheets = drawn(entries_of(load_sources([series_file("solid.h5", mu_a=1e4)])))
    assert sheets["relaxation"].figure.axes[0].get_ylabel() == "$G(t)$ [Pa]"
    assert not any(guides(axes) for sheet in sheets.values() for axes in sheet.figure.axes)


@pytest.mark.slow
def test_a_run_too_short_for_most_estimates_is_still_drawn(tmp_path):
    ensemble = {"lambda": [0.0, 0.5], "strain_diffusion": [0.01, 100.0]}
    run = {"protocol": "barostat", "replicas": 1, "duration": 0.08}
    simulate(tmp_path, ensemble=ensemble, run=run)
    assert "stress-displacement" in drawn(entries_of(load_sources([tmp_path / "out.h5"])))
