import csv
from dataclasses import replace

import numpy as np
import pytest

from mpi_shear import InputError, Point
from mpi_shear.commands.export import export_result
from tests.report.synthetic import crystal, for_volume, maxwell, result_of
from tests.support.runs import predict, simulate


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return simulate(
        tmp_path_factory.mktemp("sweep"),
        ensemble={"lambda": [0.0, 1.0]},
        run={"protocol": "barostat", "replicas": 8, "duration": 40.0},
    )


def export(result, folder, file_format="csv", overwrite=False):
    return export_result(result, "out", file_format, folder, overwrite=overwrite)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_dataset_comes_back_from_csv_bit_for_bit(sweep, tmp_path):
    folder = tmp_path / "new" / "folder"
    written, _ = export(sweep, folder)
    assert sorted(written) == sorted(folder.iterdir())
    for index, row in enumerate(rows_of(folder / "out_points.csv")):
        point, columns = sweep.points[index], dict(row)
        for path in folder.glob(f"out_point{index}_*.csv"):
            table = np.genfromtxt(path, delimiter=",", names=True)
            assert path.stem == f"out_point{index}_{table.dtype.names[0]}"
            columns |= {name: table[name] for name in table.dtype.names}
        for name, values in point.items():
            np.testing.assert_array_equal(np.array(columns[name], float), values, name, strict=True)


def test_the_table_of_points_has_settings_and_leaves_blanks(sweep, tmp_path):
    export(sweep, tmp_path)
    moving, fixed = rows_of(tmp_path / "out_points.csv")
    assert (moving["lambda"], fixed["lambda"]) == ("0.0", "1.0")
    assert fixed["acceptance"] == fixed["g_ext"] == ""
    assert float(moving["temperature_nominal"]) == 0.001 != float(moving["temperature"])
    assert "holds only up to" in moving["warnings"] and moving["modulus_unit"] == "reduced"


def test_units_and_pooled_channels_are_recorded(sweep, tmp_path):
    each = {"G_eq_by_channel": np.array([1.0, 2.0]), "G_eq_by_channel_err": np.array([0.1, 0.2])}
    point = Point({**sweep.points[0], **each}, sweep.points[0].attributes)
    export(replace(sweep, points=(point,), modulus_unit="Pa", time_unit="ps"), tmp_path)
    units = {row["name"]: row["unit"] for row in rows_of(tmp_path / "out_columns.csv")}
    expected = {"time": "ps", "G_err": "Pa", "J": "1/Pa", "C_gamma_tau": "1", "D_tau_tau": "Pa/ps"}
    assert expected.items() <= units.items()
    (row,) = rows_of(tmp_path / "out_points.csv")
    assert (row["G_eq_by_channel_1"], row["G_eq_by_channel_1_err"]) == ("2.0", "0.2")


def test_the_tensor_has_a_column_for_each_entry(tmp_path):
    export(result_of(crystal(6, 1.0), modulus_unit="Pa", time_unit="fs"), tmp_path)
    (row,) = rows_of(tmp_path / "out_points.csv")
    names = ("xx_yz", "yz_xx", "xy_xy", "xy_xy_err")
    assert [row[f"elastic_tensor_{name}"] for name in names] == ["0.5", "0.0", "6.0", "0.01"]
    units = {row["name"]: row["unit"] for row in rows_of(tmp_path / "out_columns.csv")}
    assert (units["elastic_tensor"], units["poisson_ratio_err"]) == ("Pa", "1")


def test_a_change_of_volume_is_exported_as_K(tmp_path):
    result = result_of(for_volume(maxwell(1e-3)))
    export(result, tmp_path)
    assert list(rows_of(tmp_path / "out_point0_time.csv")[0]) == ["time", "K", "K_err"]
    (path,), (warning,) = export(result, tmp_path, "reptate")
    assert "bulk modulus K(t)" in warning
    np.testing.assert_array_equal(np.loadtxt(path, skiprows=2)[:, 1], result.points[0]["K"][1:])


@pytest.mark.parametrize("text", ["=1+1.dat: read", "+x", "-x", "@x", "\t=x", '=a,"b"\n=c'])
def test_text_never_becomes_a_formula(sweep, tmp_path, text):
    export(replace(sweep, notes=(text,)), tmp_path)
    row = rows_of(tmp_path / "out_points.csv")[1]
    assert row["notes"] == f"'{text}"
    assert float(row["mean_strain"] or row["expected_strain"]) < 0  # numbers keep their sign


def test_reptate_gets_positive_times_up_to_where_G_holds(sweep, tmp_path):
    written, warnings = export(sweep, tmp_path, "RepTate")
    limit = sweep.points[0].attributes["G_valid_until"]
    assert warnings == [
        f"point 0: G(t) is cut at t = {limit:g}, beyond which the barostat spoils it"
    ]
    for path, point, last in zip(written, sweep.points, (limit, np.inf), strict=True):
        assert path.suffix == ".gt" and path.read_bytes().startswith(b"gamma=1; \nt sxy\n0.01\t")
        kept = (point["time"] > 0) & (point["time"] <= last)
        np.testing.assert_array_equal(
            np.loadtxt(path, skiprows=2, delimiter="\t").T, [point["time"][kept], point["G"][kept]]
        )


def test_nothing_is_replaced_unasked(sweep, tmp_path):
    mine = tmp_path / "out_point1_time.csv"
    mine.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        export(sweep, tmp_path)
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "mine"
    export(sweep, tmp_path, overwrite=True)
    assert mine.read_text().startswith("time,")
    with pytest.raises(InputError, match="cannot create the folder"):
        export(sweep, mine)


def test_nothing_to_export_is_refused(sweep, tmp_path):
    unstarted = replace(sweep, points=(Point({}, sweep.points[0].attributes),))
    too_fast = predict(ensemble={"strain_diffusion": 1.0}, run={"protocol": "barostat"})
    for result, file_format, expected in (
        (sweep, "xls", "csv or reptate"),
        (unstarted, "csv", "no estimates yet"),
        (predict(run={"protocol": "creep"}), "reptate", 'in protocol "creep"'),
        (too_fast, "reptate", "holds only up to"),
    ):
        with pytest.raises(InputError, match=expected):
            export(result, tmp_path / "new", file_format)
    assert not list(tmp_path.iterdir())
