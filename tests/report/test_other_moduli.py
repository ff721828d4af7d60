"""Sweeps of the temperature, the elastic tensor and the volume, in figures and tables."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

import mpi_shear
from mpi_shear.report import markup, summary
from mpi_shear.report.figures import statics, temperature
from mpi_shear.report.figures.ground import ground_state
from mpi_shear.report.figures.response import relaxation
from mpi_shear.report.page import sheets_of
from mpi_shear.report.sources import entries_of, load_sources
from tests.report.synthetic import crystal, dots, entries, for_volume, maxwell, point, result_of


def test_a_sweep_gives_a_line_for_each_lambda():
    points = [
        point({"G_eq": (10 - T + lam, 0.1), "mu_A": (30.0, 0.2)}, temperature=T, lambda_=lam)
        for T in (3.0, 1.0, 2.0)
        for lam in (0.0, 1.0)
    ]
    modulus, affine = temperature.moduli(entries(*points)).figure.axes
    np.testing.assert_allclose(dots(modulus)[r"$\lambda = 0$"], [[1, 2, 3], [9, 8, 7], [0.1] * 3])
    np.testing.assert_allclose(dots(modulus)[r"$\lambda = 1$"][1], [10, 9, 8])
    assert affine.get_ylabel() == r"$\mu_\mathrm{A}$"
    assert not temperature.moduli(entries(*points[:2])).captions


def test_a_liquids_assumed_G_eq_is_not_drawn_as_a_measurement():
    liquid = {"G": ([1.0], 0.1), "G_eq": (0.0, 0.0), "viscosity": (3.0, 0.1)}
    points = [point(liquid, temperature=T, G_from_correlation=True) for T in (1.0, 2.0)]
    (axes,) = temperature.moduli(entries(*points, modulus_unit="Pa", time_unit="fs")).figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("temperature $T$ [K]", "viscosity [Pa s]")


def test_series_make_a_sweep_unless_their_temperatures_only_scatter(series_file):
    paths = [series_file(f"{T}.h5", 1e4, T) for T in (300.0, 300.5, 350.0)]
    cold, twin, hot = entries_of(load_sources(paths))
    assert not temperature.moduli([cold, twin]).captions
    ((T, modulus, _),) = dots(temperature.moduli([hot, cold]).figure.axes[0]).values()
    np.testing.assert_array_equal(
        [T, modulus], [[300, 350], [cold.point["G_eq"], hot.point["G_eq"]]]
    )


def test_figures_against_lambda_keep_to_one_temperature():
    points = [
        point({"mu_tau_tau": (T - lam, 0.1), "mu_A": (T, 0.1)}, temperature=T, lambda_=lam)
        for T in (5.0, 3.0)
        for lam in (0.0, 1.0)
    ]
    sheet = statics.static_moduli(entries(*points))
    np.testing.assert_array_equal(dots(sheet.figure.axes[0])[r"$\mu_{\tau\tau}$"][1], [3, 2])
    assert "2 of the 4 state points that have it, at T = 3." in sheet.caption


def test_a_long_sweep_is_thinned_along_the_temperature():
    sheet = relaxation(entries(*(maxwell(0.1, temperature=300.25 + T) for T in range(12))))
    labels = sheet.figure.axes[0].get_legend_handles_labels()[1]
    assert len(set(labels)) == 8
    assert labels[0].endswith("$T = 300.25$") and labels[-1].endswith("$T = 311.25$")


@pytest.mark.parametrize(("size", "main", "coupling"), [(6, 9, "$C_{14}$"), (3, 4, "$C_{16}$")])
def test_the_tensor_is_drawn_by_Voigts_indices(size, main, coupling):
    sheet = temperature.elastic_constants(entries(crystal(size, 1.0), crystal(size, 2.0)))
    constants, others, averages, poisson = map(dots, sheet.figure.axes)
    assert len(constants) == main and list(others) == [coupling]
    np.testing.assert_allclose(constants["$C_{66}$"], [[1, 2], [size, size / 2], [0.01, 0.01]])
    assert list(averages) == ["bulk modulus", "Young's modulus"] and len(poisson) == 1


def test_the_tensor_is_in_the_text_the_json_and_the_page(capsys):
    solid = crystal(3, 1e-9)
    result = result_of(solid, modulus_unit="Pa", time_unit="fs")
    summary.print_summary(result)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["elastic_tensor", "[GPa]", "xx", "yy", "xy"] in lines
    assert ["poisson_ratio", "0.300", "+-", "0.010"] in lines
    rows = {line[0]: line[1:] for line in lines if line}
    assert (rows["xx"][0], rows["xx"][-1], rows["xy"][-1]) == ("1", "0.5", "3")
    brief = json.loads(json.dumps(summary.as_json(result)))["points"][0]
    for name in ("elastic_tensor", "elastic_tensor_err", "young_modulus"):
        np.testing.assert_array_equal(brief[name], solid[name])
    html = markup.page([markup.Chapter([entries(solid)[0].source], [])])
    assert "<th>elastic_tensor</th>" in html and "<th>young_modulus</th>" in html


def test_a_change_of_volume_says_K_but_leaves_the_names_of_files():
    twins = [for_volume(maxwell(1e-3, plateau=0.02, temperature=T)) for T in (1.0, 1.0, 2.0)]
    texts = set()
    for sheet in sheets_of(entries(*twins, name="$G$ G.h5")):
        texts |= {sheet.title, sheet.caption}
        for axes in sheet.figure.axes:
            texts |= {axes.get_ylabel(), *axes.get_legend_handles_labels()[1]}
    assert {"Bulk relaxation modulus", "$K(t)$", r"$K_\mathrm{eq}$"} <= texts
    assert any(r"\$G\$ G.h5" in text for text in texts)
    for text in texts:
        assert "G" not in text.replace(r"\$G\$ G.h5", "") and "hear" not in text
        if text.startswith("$K"):
            MathTextParser("path").parse(text)  # raises on bad markup


def test_plot_takes_the_names_of_a_change_of_volume():
    axes, result = Figure().add_subplot(), result_of(for_volume(maxwell(1e-3)))
    mpi_shear.plot(axes, result)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), result.points[0]["K"][1:])
    assert axes.get_ylabel() == "$K(t)$"
    with pytest.raises(mpi_shear.InputError, match="This result has K, K_storage, K_loss"):
        mpi_shear.plot(axes, result, "G_loss")


def test_a_real_sweep_of_the_volume_is_drawn_and_predicted_as_K(theory_file):
    path = theory_file(
        dynamics={"temperature": [0.001, 0.002]},
        ensemble={"deformation": "volume"},
        run={"protocol": "combined", "duration": 2.0},
    )
    (source,) = load_sources([path])
    modulus = source.result.network["K_eq"]
    rows = {row[0]: row for row in summary.tables(source.result)[0].rows}
    assert float(rows["K_eq"][2]) == pytest.approx(modulus, rel=1e-3)
    assert rows["mu_tau_tau"][3] == "mu_A - lambda K_eq"
    both = entries_of([source])
    # The two points of a temperature share one K_eq, which is drawn once.
    ((_, drawn, _),) = dots(temperature.moduli(both).figure.axes[0]).values()
    np.testing.assert_allclose(drawn, [modulus] * 2, rtol=1e-3)
    assert len(ground_state(both).figure.axes) == 2


def test_a_mean_over_samples_says_where_its_errors_come_from():
    alone = maxwell(1e-3)
    mean = replace(alone, attributes={**alone.attributes, "errors_from": "samples", "samples": 7})
    html = markup.page([markup.Chapter([entries(mean)[0].source], [])])
    assert "<h2>Mean over samples</h2>" in html and "mean of 7 samples" in html
    assert "replica" not in html
