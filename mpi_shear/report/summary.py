"""A result in brief: measured values beside the predicted ones."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import Shown, records, shear_name
from mpi_shear.model.box import SHEAR_STRESSES
from mpi_shear.protocols import protocol_named
from mpi_shear.report import tensor
from mpi_shear.report.naming import in_shear_names, is_volume, own_record, unit_of, words_of
from mpi_shear.report.predictions import origin, predictions, reference_moduli
from mpi_shear.report.resolution import crossovers
from mpi_shear.result import OF_LIQUID, Point, Result

_CURVE_ROWS = 6
_SPOILT = ("state_changes", "replicas_parted")

_Row = tuple[str, str, str, str]  # quantity, measured, predicted, from


@dataclass(frozen=True)
class Grid:
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class Table:
    """Of one state point."""

    title: str
    rows: list[_Row]
    grids: list[Grid]  # the rows under their headings, and then any tensor


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not error > 1e-9 * abs(value):
        return f"{value:.6g}"
    size = math.floor(math.log10(max(abs(value), error)))
    if not -4 <= size <= 5:
        return f"({with_error(value / 10.0**size, error / 10.0**size)})e{size}"
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f} +- {error:.{decimals}f}"


def point_label(point: Point, *, with_temperature: bool = False) -> str:
    given = point.attributes
    names = [
        *(("temperature",) if with_temperature else ()),
        "lambda",
        "g_ext",
        *(("kappa", "strain_diffusion", "eta") if given["strain_moves"] else ()),
    ]
    settings = [f"{name} = {given[name]:.4g}" for name in (*names, "amplitude") if name in given]
    if abs(strain := given.get("expected_strain", 0.0)) > 1e-6:
        settings.append(f"mean strain {strain:.3g}")
    if (thermostat := given.get("thermostat", "langevin")) != "langevin":
        settings.append(f"thermostat = {thermostat}")
    return ", ".join([given["protocol"], *["volume"] * is_volume(point), *settings])


def tables(result: Result) -> list[Table]:
    sweep = len({point.attributes.get("temperature") for point in result.points}) > 1
    headings = ("quantity", "theory" if result.source == "theory" else "measured")
    found = []
    for index, point in enumerate(result.points):
        rows = _scalar_rows(result, point) + _channel_rows(result, point)
        rows += _curve_rows(result, point) + _crossover_rows(result, point)
        columns = (*headings, "predicted", "from") if any(row[2] for row in rows) else headings
        grids = [Grid(columns, [row[: len(columns)] for row in rows])] if rows else []
        title = f"point {index}: {point_label(point, with_temperature=sweep)}"
        found.append(Table(title + _count(result, point), rows, grids + _tensor(result, point)))
    return found


def messages(result: Result, kind: str) -> list[str]:
    """All "warnings" or all "notes", each once, with the state points that it is about.

    A point's warnings come in the order of their weight. The first of a point whose numbers are
    worthless goes before all others.
    """
    about: dict[str, list[str]] = {}
    ranks = dict.fromkeys(getattr(result, kind), 0)
    for index, point in enumerate(result.points):
        is_spoilt = kind == "warnings" and any(map(point.attributes.get, _SPOILT))
        for place, text in enumerate(dict.fromkeys(getattr(point, kind)), 1):
            about.setdefault(text, []).append(str(index))
            ranks.setdefault(
                text, -1 if is_spoilt and place == 1 else place if kind == "warnings" else 1
            )
    many = len(result.points) > 1
    return [
        f"point {', '.join(about[text])}: {text}" if many and text in about else text
        for text in sorted(ranks, key=ranks.__getitem__)
    ]


def network_line(network: dict[str, Any]) -> str:
    figures = [
        f"{name} = {network[name]:.5g}"
        for name in ("mu_A", "G_eq", "K_eq", "tau_A")
        if name in network
    ]
    parts = [
        f"{network[name]} {name}"
        for name in ("nodes", "springs", "bonds", "angles")
        if network.get(name)
    ]
    kind = "network" if "springs" in network else "system"
    size = f"{network['dimension']}D {kind}, {', '.join(parts)}"
    return f"{size}. Ground state in the file's box: {', '.join(figures)}" if figures else size


def scalars(point: Point) -> dict[str, Any]:
    """Attributes, and the datasets that are not curves, under their own names."""
    found = {
        name: tuple(values.tolist()) if values.ndim else float(values)
        for name, values in point.items()
        if not values.ndim or "_by_channel" in name
    }
    # The temperature and eta are both set and measured.
    given = {
        f"{name}_nominal" if name in found else name: value
        for name, value in point.attributes.items()
    }
    return given | {name: found[name] for name in sorted(found, key=_error_after_value)}


def _error_after_value(name: str) -> tuple[str, str]:
    return name.removesuffix("_err"), name


def as_json(result: Result) -> dict[str, Any]:
    points = [
        {
            **scalars(point),
            **{name: point[name].tolist() for name in point if name.startswith("elastic_tensor")},
            "crossovers": [each._asdict() for each in crossovers(in_shear_names(point))],
            "predicted": predictions(result, point),
            "warnings": point.warnings,
            "notes": point.notes,
        }
        for point in result.points
    ]
    return {
        "source": result.source,
        "complete": result.complete,
        "modulus_unit": result.modulus_unit,
        "time_unit": result.time_unit,
        "network": dict(result.network),
        "points": points,
        "warnings": messages(result, "warnings"),
        "notes": messages(result, "notes"),
    }


def print_summary(result: Result) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Printed

    # Messages quote users' file and column names, which must not be taken for markup.
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    if result.network:
        console.print(network_line(dict(result.network)), soft_wrap=True)
    if result.source == "run" and reference_moduli(result, first := result.points[0]):
        state = "each point's mean strain" if "expected_mu_A" in first.attributes else "no strain"
        console.print(f"Predictions are for the ground state at {state}, as T -> 0.")
    if any(map(is_volume, result.points)):
        console.print("gamma is dV/V, and tau is minus the pressure.")
    for table in tables(result):
        console.print(f"\n{table.title}", style="bold", soft_wrap=True)
        for place, grid in enumerate(table.grids):
            printed = Printed(*grid.headings, box=box.SIMPLE_HEAD, show_edge=False)
            for column in printed.columns:
                column.overflow = "fold"  # a narrow terminal must not cut digits off
            for row in grid.rows:
                printed.add_row(*row)
            console.print(*["", printed] if place else [printed])
    console.print()
    for kind, style in (("note", ""), ("warning", "yellow")):
        for text in messages(result, f"{kind}s"):
            console.print(f"{kind}: {text}", style=style, soft_wrap=True)


def with_unit(result: Result, name: str, argument: str = "") -> str:
    unit = unit_of(result, name)
    return name + argument + ("" if unit in ("", "1") else f" [{unit}]")


def estimate_text(point: Point, name: str) -> str:
    text, given = with_error(float(point[name]), float(point[f"{name}_err"])), point.attributes
    if given.get(f"{name}_is_lower_limit"):
        return f"> {text} (lower limit)"
    if shear_name(name) == "G_eq" and given.get("replicas_parted"):
        return f"{text} (replicas parted)"
    if shear_name(name) == "G_within" and "G_within_time" in given:
        return f"{text} (up to t = {given['G_within_time']:.3g})"
    return text


def names_shown(point: Point, place: Shown) -> list[str]:
    """The scalars that belong there, whether or not the point has them."""
    own = records(words_of(point).deformation).values()
    return [record.name for record in own if record.shown >= place]


def _count(result: Result, point: Point) -> str:
    given = point.attributes
    if "samples" in given:
        return f", mean of {given['samples']} samples, with errors from their scatter"
    return "" if result.source == "theory" else f", {given['replicas']} replica(s)"


def _scalar_rows(result: Result, point: Point) -> list[_Row]:
    expected, rows = predictions(result, point), []
    for name in filter(point.__contains__, names_shown(point, Shown.IN_SUMMARY)):
        predicted = (f"{expected[name]:.5g}", origin(point, name)) if name in expected else ("", "")
        rows.append((with_unit(result, name), estimate_text(point, name), *predicted))
    return rows


def _channel_rows(result: Result, point: Point) -> list[_Row]:
    name = own_record(point, "G_eq").name
    # A liquid's G_eq is taken as 0, and these are only noise about that.
    if f"{name}_by_channel" not in point or point.attributes.get("G_eq_estimator") == OF_LIQUID:
        return []
    pairs = zip(point[f"{name}_by_channel"], point[f"{name}_by_channel_err"], strict=True)
    rows, stresses = [], SHEAR_STRESSES[2 if len(point[f"{name}_by_channel"]) == 2 else 3]
    for index, pair in enumerate(pairs):
        channel = stresses[index] if result.network else f"component {index + 1}"
        rows.append((f"{with_unit(result, name)} of {channel}", with_error(*pair), "", ""))
    return rows


def _curve_rows(result: Result, point: Point) -> list[_Row]:
    """A few values of the curve that the protocol is run for."""
    given = point.attributes
    curves = protocol_named(given["protocol"]).measures
    rows = []
    for curve in curves or ["G"] * given.get("G_from_correlation", False):
        record = own_record(point, curve)
        if (name := record.name) not in point:
            continue
        x, axis = point[str(record.axis)], record.axis
        symbol = "t" if axis == "time" else axis
        for i in range(len(x)) if axis == "omega" else _spread(x):
            label = with_unit(result, name, f"({symbol} = {x[i]:.4g})")
            rows.append((label, with_error(point[name][i], point[f"{name}_err"][i]), "", ""))
    return rows


def _spread(time: Floats) -> list[int]:
    """The indices of a few lags, evenly along a logarithmic axis."""
    wanted = np.geomspace(time[1], time[-1], _CURVE_ROWS + 1)[1:]
    return sorted({int(abs(time - each).argmin()) for each in wanted})


def _crossover_rows(result: Result, point: Point) -> list[_Row]:
    storage, loss = (own_record(point, name).name for name in ("G_storage", "G_loss"))
    return [
        (
            f"{with_unit(result, 'omega')} at {storage} = {loss}",
            f"{each.omega:.3g} ({each.lowest:.3g} to {each.highest:.3g})",
            "",
            "",
        )
        for each in crossovers(in_shear_names(point))
    ]


def _tensor(result: Result, point: Point) -> list[Grid]:
    """A row for each stress and a column for each strain, all in one power of ten."""
    if not (constants := tensor.constants(point)):
        return []
    unit, scale = ("GPa", 1e9) if result.modulus_unit == "Pa" else (result.modulus_unit, 1.0)
    names = tensor.components(point)
    rows: list[tuple[str, ...]] = [
        (
            name,
            *(with_error(c.value / scale, c.error / scale) for c in constants if c.stress == name),
        )
        for name in names
    ]
    return [Grid(("elastic_tensor" + (f" [{unit}]" if unit else ""), *names), rows)]
