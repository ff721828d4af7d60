import numpy as np
import pytest
from matplotlib.figure import Figure

import mpi_shear
from mpi_shear.report.labels import CURVES, point_labels


def plotted(path, *arguments, **options):
    axes, result = Figure().add_subplot(), mpi_shear.load(path)
    mpi_shear.plot(axes, result, *arguments, **options)
    return axes, result


def test_a_curve_is_drawn_in_a_band_of_one_error(files):
    axes, result = plotted(files["quenched"], "C_tau_tau", points=[1])
    point, (line,), (band,) = result.points[1], axes.lines, axes.collections
    time, value, error = (point[name][1:] for name in ("time", "C_tau_tau", "C_tau_tau_err"))
    np.testing.assert_array_equal(line.get_xydata().T, [time, value])
    outline = band.get_paths()[0].vertices[: 2 * len(time), 1]
    np.testing.assert_array_equal(outline, np.r_[value - error, (value + error)[::-1]])
    assert line.get_label() == r"$\lambda = 1$"
    assert axes.get_xlabel() == "time $t$"


def test_every_curve_of_a_result_can_be_named(files):
    for path in files.values():
        for point in mpi_shear.load(path).points:
            curves = {name for name in point if point[name].ndim and f"{name}_err" in point}
            assert curves - {"strain_in_bin"} <= set(CURVES)
            assert all(
                point[name].shape == point[CURVES[name]].shape for name in curves & {*CURVES}
            )


def test_theory_is_dashed_in_the_colour_of_its_run(files, theory_file):
    axes, _ = plotted(files["quenched"])
    mpi_shear.plot(axes, mpi_shear.load(theory_file(ensemble={"lambda": [0.0, 1.0]})), points=[1])
    assert [line.get_linestyle() for line in axes.lines] == ["-", "-", "--"]
    assert axes.lines[2].get_color() == axes.lines[1].get_color() != axes.lines[0].get_color()


def test_G_is_dotted_once_the_barostat_has_spoilt_it(files):
    axes, result = plotted(files["barostat"], points=[0])
    solid, dotted = axes.lines[:2]
    assert dotted.get_linestyle() == ":"
    limit = result.points[0].attributes["G_valid_until"]
    assert solid.get_xdata()[-1] <= limit < dotted.get_xdata()[1]
    assert "barostat" in axes.get_legend().get_texts()[-1].get_text()
    assert len(plotted(files["barostat"], "C_tau_tau", points=[0])[0].lines) == 1


def test_J_says_that_it_holds_the_barostats_friction(files):
    assert "barostat's friction" in plotted(files["creep"], "J")[0].get_ylabel()


def test_units_are_on_the_axes(series_file):
    axes, _ = plotted(series_file(), "C_tau_tau")
    assert axes.get_xlabel().endswith("[fs]") and axes.get_ylabel().endswith("[Pa]")


@pytest.mark.parametrize(
    ("quantity", "points", "message"),
    [
        ("G_los", None, "did you mean 'G_loss'"),
        ("mu_A", None, "not a curve"),
        ("J", None, "no state point has J"),
        ("G", [2], r"choose among those with G, \[0, 1\]"),
        ("C_gamma_tau", [1], r"choose among those with C_gamma_tau, \[0\]"),
    ],
)
def test_what_cannot_be_drawn_is_refused(files, quantity, points, message):
    with pytest.raises(mpi_shear.InputError, match=message):
        plotted(files["quenched"], quantity, points=points)


def test_labels_tell_all_points_apart(files):
    points = [point for path in files.values() for point in mpi_shear.load(path).points]
    labels = point_labels([*points, points[0]], ["a"] * len(points) + ["b"])
    assert len(set(labels)) == len(labels)
    assert [label[-3:] for label in labels if label[-3:] in (", a", ", b")] == [", a", ", b"]
