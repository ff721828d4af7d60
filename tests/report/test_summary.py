import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mpi_shear
from mpi_shear import Point
from mpi_shear.reduction.estimates import theory_of
from mpi_shear.reduction.gather import write_without_rows
from mpi_shear.report.summary import (
    as_json,
    messages,
    predictions,
    print_summary,
    tables,
    with_error,
)
from mpi_shear.storage.results import read_study
from tests.support.in_process import succeed
from tests.support.runs import predict

ROWS = {
    "quenched": ("G_eq", "mu_tau_tau", "tau_A"),
    "barostat": ("G_gamma_gamma", "acceptance", "T_gamma_gamma"),
    "step": ("G_eq", "G(t = {last})"),
    "creep": ("J_fit_modulus", "J(t = {last})"),
    "driven": ("G_storage(omega = 9)", "G_loss(omega = 3)"),
}


def no_constants(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.mark.parametrize("command", ["run", "theory"])
@pytest.mark.parametrize("job", ROWS)
def test_text_and_json_show_the_numbers_of_the_file(files, tmp_path, job, command):
    path = files[job]
    if command == "theory":
        study = read_study(path)
        write_without_rows(path := tmp_path / "theory.h5", study, theory_of(study))
    result, text = mpi_shear.load(path), succeed("summary", path).out
    brief = json.loads(succeed("summary --json", path).out, parse_constant=no_constants)
    point = result.points[0]
    assert (brief["source"], brief["complete"]) == (command, True)
    assert brief["network"] == result.network
    assert brief["points"][0]["protocol"] == point.attributes["protocol"]
    assert all(brief["points"][0][name] == value for name, value in point.items() if not value.ndim)
    assert all(warning in text for warning in brief["warnings"] + brief["notes"])
    last = point["time"][-1] if "time" in point else 0
    for row in (row.format(last=f"{last:.4g}") for row in ROWS[job]):
        name, place = row.partition("(")[0], 0 if "= 9)" in row else -1
        value, error = (np.atleast_1d(point[each])[place] for each in (name, f"{name}_err"))
        shown = re.search(rf"^ {re.escape(row)} +(\S+)", text, re.MULTILINE)
        assert float(shown[1]) == pytest.approx(value, rel=1e-5, abs=error / 10)


@pytest.mark.parametrize("protocol", ["quenched", "barostat"])
def test_the_predictions_are_those_of_the_theory(protocol):
    result = predict(ensemble={"lambda": [-1.0, 0.0, 0.5, 1.0]}, run={"protocol": protocol})
    for point in result.points:
        mu_A, G_eq, expected = point["mu_A"], point["G_eq"], predictions(result, point)
        assert expected["mu_tau_tau"] == pytest.approx(mu_A - point.attributes["lambda"] * G_eq)
        for name in expected.keys() - {"J_fit_modulus"}:
            assert expected[name] == pytest.approx(point[name], rel=1e-5), name


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (15.0883, 0.237, "15.09 +- 0.24"),
        (-1234.5, 120.0, "-1234 +- 120"),
        (9.403e9, 4.8e8, "(9.40 +- 0.48)e9"),
        (1.234e-7, 5e-9, "(1.234 +- 0.050)e-7"),
        (0.0, 0.013, "0.000 +- 0.013"),
        (32.544, 1e-15, "32.544"),
        (0.0, 0.0, "0"),
    ],
)
def test_a_value_is_rounded_by_its_error(value, error, expected):
    assert with_error(value, error) == expected


def test_a_message_is_given_once_with_its_points_and_never_as_markup(capsys):
    result = predict(ensemble={"lambda": [0.0, 0.5, 1.0]})
    text = "c_p[/red][4] :smile:"
    points = [replace(p, warnings=(text,) * (i != 1)) for i, p in enumerate(result.points)]
    result = replace(result, points=tuple(points), warnings=("all",))
    assert messages(result, "warnings") == ["all", f"point 0, 2: {text}"]
    print_summary(result)
    assert f"warning: point 0, 2: {text}" in capsys.readouterr().out


def test_pooled_planes_are_shown_one_by_one():
    result = predict()
    each = {"G_eq_by_channel": np.array([1.0, 2.0, 3.0]), "G_eq_by_channel_err": np.full(3, 0.1)}
    result = replace(result, points=(Point(each, result.points[0].attributes),))
    assert tables(result)[0].rows[1][:2] == ("G_eq of xz", "2.00 +- 0.10")
    assert as_json(result)["points"][0]["G_eq_by_channel"] == (1, 2, 3)
