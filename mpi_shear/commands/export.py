"""Results for other tools: CSV tables, and G(t) as RepTate reads it."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import records
from mpi_shear.errors import InputError
from mpi_shear.protocols import protocol_named
from mpi_shear.report.naming import in_shear_names, is_volume, own_record, unit_of, words_of
from mpi_shear.report.summary import scalars
from mpi_shear.report.tensor import constants
from mpi_shear.result import Point, Result
from mpi_shear.storage.atomic import check_writable, replacing

_AXES = list(dict.fromkeys(record.axis for record in records().values() if record.axis))
_FORMULA_STARTS = ("=", "+", "-", "@")

_Files = dict[str, str]  # the text of each, by the end of its name


def export_result(
    result: Result, stem: str, file_format: str, folder: Path, *, overwrite: bool
) -> tuple[list[Path], list[str]]:
    """Returns the files written, and the warnings that go with them."""
    formats = {"csv": _as_csv, "reptate": _as_reptate}
    if file_format.lower() not in formats:
        raise InputError(f"--format {file_format} is not known: choose csv or reptate")
    if not any(result.points):
        raise InputError(f"{stem} holds no estimates yet: let its run go on, then export it")
    files, warnings = formats[file_format.lower()](result)
    if not files:
        raise InputError(
            f"{stem} has nothing for RepTate ({'; '.join(warnings)}): use --format csv"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot create the folder {folder}: {error.strerror}. Choose another"
        ) from None
    texts = {folder / f"{stem}_{ending}": text for ending, text in files.items()}
    for path in texts:  # all before any, so that a refusal leaves no mixture of old and new
        check_writable(path, overwrite=overwrite)
    for path, text in texts.items():
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8", newline="")
    return list(texts), warnings


def _as_csv(result: Result) -> tuple[_Files, list[str]]:
    files = {"points.csv": _points_table(result)}
    for index, point in enumerate(result.points):
        for axis in filter(point.__contains__, _AXES):
            names = _curves_on(point, axis)
            rows = zip(*(point[name].tolist() for name in names), strict=True)
            files[f"point{index}_{axis}.csv"] = _table(names, rows)
    datasets = sorted({name for point in result.points for name in point})
    held = [own_record(result.points[0], name) for name in datasets]
    files["columns.csv"] = _table(
        ("name", "unit", "description"),
        ((each.name, unit_of(result, each.name) or "reduced", each.description) for each in held),
    )
    return files, []


def _curves_on(point: Point, axis: str) -> list[str]:
    """The axis, then each curve followed by its error. Lengths cannot tell: two may be equal."""
    curves = sorted(name for name in point if own_record(point, name).axis == axis)
    return [each for name in (axis, *curves) for each in (name, f"{name}_err") if each in point]


def _points_table(result: Result) -> str:
    rows = []
    for index, point in enumerate(result.points):
        row: dict[str, Any] = {"point": index}
        for name, value in scalars(point).items():
            if isinstance(value, tuple):
                base, error = name.removesuffix("_err"), "_err" * name.endswith("_err")
                row |= {f"{base}_{place}{error}": each for place, each in enumerate(value)}
            else:
                row[name] = value
        for each in constants(point):
            name = f"elastic_tensor_{each.stress}_{each.strain}"
            row |= {name: each.value, f"{name}_err": each.error}
        row |= {
            "source": result.source,
            "complete": result.complete,
            "modulus_unit": result.modulus_unit or "reduced",
            "time_unit": result.time_unit or "reduced",
            "warnings": " | ".join((*result.warnings, *point.warnings)),
            "notes": " | ".join((*result.notes, *point.notes)),
        }
        rows.append(row)
    fullest_first = sorted(rows, key=len, reverse=True)
    names = list(dict.fromkeys(name for row in fullest_first for name in row))
    return _table(names, ([row.get(name, "") for name in names] for row in rows))


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([map(_cell, row) for row in (header, *rows)])
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Notes quote users' file and column names, which a spreadsheet must not run."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def _as_reptate(result: Result) -> tuple[_Files, list[str]]:
    files, warnings = {}, []
    for index, point in enumerate(result.points):
        text, remarks = _relaxation_file(in_shear_names(point))
        if "G_lost_from" in point.attributes:
            files[f"point{index}_C_tau_tau.gt"] = _gt(point["time"][1:], point["C_tau_tau"][1:])
            remarks.append("the tail is in the file of C_tau_tau, which is written as well")
        warnings += [f"point {index}: {remark}" for remark in remarks]
        if text:
            files[f"point{index}.gt"] = text
    if files and is_volume(result.points[0]):
        warnings.append("this is the bulk modulus K(t), though RepTate labels it G(t)")
    if files and result.time_unit not in ("", "s"):
        warnings.append(f"times are in {result.time_unit}, though RepTate labels them as seconds")
    return files, warnings


def _relaxation_file(point: Point) -> tuple[str | None, list[str]]:
    given, name, remarks, G = point.attributes, "G", [], words_of(point).G
    protocol = protocol_named(given["protocol"])
    if not given["has_affine"] and "C_tau_tau" in point:
        name = "C_tau_tau"
        remarks.append("without mu_A, C_tau_tau is written, which is G(t) only for a liquid")
    if name not in point:
        if protocol.own_lambdas and not given.get("G_from_correlation"):
            return None, []  # it is a leg, whose G_eq is in the G(t) of the point before it
        never = point and protocol.perturbs
        reason = f'in protocol "{protocol.name}"' if never else "so far"
        return None, [f"there is no {G}(t) {reason}"]
    time, last = point["time"], given.get("G_valid_until", np.inf)
    # RepTate takes log(t) and 1 / t of every row, and extrapolates to t = 0 by itself.
    kept = (time > 0) & (time <= last)
    if kept.sum() < 2:
        return None, [f"{G}(t) is left out, as it holds only up to t = {last:g}"]
    if time[-1] > last:
        remarks.append(f"{G}(t) is cut at t = {last:g}, beyond which the barostat spoils it")
    return _gt(time[kept], point[name][kept]), remarks


def _gt(time: Floats, modulus: Floats) -> str:
    rows = zip(time.tolist(), modulus.tolist(), strict=True)
    return "gamma=1; \nt sxy\n" + "".join(f"{t!r}\t{G!r}\n" for t, G in rows)
