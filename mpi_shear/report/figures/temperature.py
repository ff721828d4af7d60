"""The moduli against the temperature."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import CARETUPBASE

from mpi_shear.formats.series.state import TOLERANCES
from mpi_shear.report import marks, tensor
from mpi_shear.report.labels import label_of, point_labels, with_unit
from mpi_shear.report.marks import Look
from mpi_shear.report.sheet import Sheet
from mpi_shear.report.sources import MOST_CURVES, Entry, grouped, lambda_of, thinned
from mpi_shear.resolved import Analysis
from mpi_shear.result import Point

_SCALARS = {
    "G_eq": "The equilibrium modulus.",
    "G_within": "The modulus about each replica's own mean, on the time scale of the run.",
    "mu_A": "The affine modulus.",
    "viscosity": "The viscosity.",
    "mean_volume": "The box's mean volume.",
}
_AVERAGES = {
    "bulk_modulus": "bulk modulus",
    "shear_modulus": "shear modulus",
    "young_modulus": "Young's modulus",
}
# Normal, cross and shear constants: all that a box along the axes of an orthotropic solid has.
_MAIN = (((1, 1), (2, 2), (3, 3)), ((1, 2), (1, 3), (2, 3)), ((4, 4), (5, 5), (6, 6)))
_BEYOND_CHANCE = 4.0  # errors, for one of the other constants to count


def moduli(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("temperature", "Moduli against the temperature")
    for name, caption in _SCALARS.items():
        having = [entry for entry in entries if _measures(entry, name)]
        is_idle = name == "G_within" and not any(e.given.get("replicas_parted") for e in having)
        if is_idle or not (families := _sweeps(having)):
            continue
        shown = thinned(families, MOST_CURVES)
        members = [entry for family in shown for entry in family]
        symbol = members[0].label(name)
        positive = name == "viscosity" and all(entry.point[name] > 0 for entry in members)
        axes = sheet.panel(caption, log="y" if positive else "")
        sheet.showing(members, having)
        for family, look, label in zip(shown, marks.looks(len(shown)), _labels(shown), strict=True):
            _line(axes, family, [entry.estimate(name) for entry in family], look, label)
        for entry in (e for e in members if e.given.get(f"{name}_is_lower_limit")):
            place, key = (_temperature(entry), entry.point[name]), marks.once(axes, "lower limit")
            axes.plot(*place, color="0.3", marker=CARETUPBASE, linestyle="none", label=key)
        # At a given pressure, the state to which a prediction belongs may move with T.
        if len(cold := {e.predicted[name] for e in members if name in e.predicted}) == 1:
            marks.level(axes, cold.pop(), f"{symbol} at $T = 0$", "-")
        _label(axes, members[0], symbol, name)
    return sheet


def elastic_constants(entries: Sequence[Entry]) -> Sheet:
    sheet = Sheet("temperature-tensor", "The elastic tensor against the temperature")
    having = [entry for entry in entries if entry.has("elastic_tensor")]
    if not (families := _sweeps(having)):
        return sheet
    family = max(families, key=len)
    by_index = [{c.voigt: (c.value, c.error) for c in tensor.constants(e.point)} for e in family]

    def panel(caption: str, looks: dict[tuple[int, int], Look]) -> None:
        axes = sheet.panel(caption)
        for index, look in looks.items():
            label = "$C_{{{}{}}}$".format(*index)
            _line(axes, family, [each[index] for each in by_index], look, label)
        _label(axes, family[0], "elastic constant", "elastic_tensor")

    main = {
        index: Look(marks.COLOURS[kind], marks.MARKERS[place])
        for kind, indices in enumerate(_MAIN)
        for place, index in enumerate(indices)
        if index in by_index[0]
    }
    panel("Voigt's indices 1 to 6 stand for xx, yy, zz, yz, xz and xy.", main)
    sheet.showing(family, having)
    floor = 1e-9 * max(abs(value) for value, _ in by_index[0].values())  # rounding
    others = [
        index
        for index in by_index[0]
        if index[0] < index[1] and index not in main
        if any(abs(each[index][0]) > _BEYOND_CHANCE * each[index][1] + floor for each in by_index)
    ]
    if others:
        caption = "The other constants above the diagonal that differ from zero."
        panel(caption, dict(zip(others, marks.looks(len(others)), strict=True)))
    else:
        sheet.remark(f"The others above the diagonal are within {_BEYOND_CHANCE:g} errors of zero.")
    _averages(sheet, family, _AVERAGES, "Its isotropic averages.", "modulus")
    _averages(
        sheet, family, {"poisson_ratio": "Hill average"}, "Poisson's ratio.", "Poisson's ratio"
    )
    return sheet


def _averages(
    sheet: Sheet, family: Sequence[Entry], labels: dict[str, str], caption: str, symbol: str
) -> None:
    """An unstable tensor lacks some of them."""
    having = {name: found for name in labels if (found := [e for e in family if e.has(name)])}
    if having:
        axes = sheet.panel(caption)
        for (name, members), look in zip(having.items(), marks.looks(len(having)), strict=True):
            _line(axes, members, [entry.estimate(name) for entry in members], look, labels[name])
        _label(axes, family[0], symbol, name)


def _measures(entry: Entry, name: str) -> bool:
    if name == "G_eq" and entry.given.get("G_from_correlation"):
        # At fixed strain it may be a liquid's assumed 0, or a copy from a combined run's leg.
        mapped = entry.given.get("G_eq_estimator", "").endswith("_mapped")
        return entry.has(name) and (entry.given["strain_varies"] or mapped)
    return entry.has(name)


def _sweeps(entries: Sequence[Entry]) -> list[list[Entry]]:
    """Families of points, each with one point to a temperature. Empty unless one has several.

    Defaults such as the barostat's speed follow the temperature, and so define none.
    """
    known = sorted(entries, key=_temperature)
    families = []
    for alike in grouped(known, lambda e: (e.exact, *_settings(e).values())):
        repeats = len(set(map(_temperature, alike))) < len(alike)
        for part in grouped(alike, lambda e: e.source) if repeats else [alike]:
            twins = zip_longest(*grouped(part, _temperature))
            families += [list(filter(None, family)) for family in twins]
    return families if any(map(_is_sweep, families)) else []


def _temperature(entry: Entry) -> float:
    if isinstance(settings := entry.source.study.settings, Analysis):
        return settings.analyze.temperature
    return entry.given["temperature"]


def _is_sweep(family: Sequence[Entry]) -> bool:
    """The temperature of a series may be a measured one, which differs a little between files."""
    scatter = TOLERANCES["temperature"] if family[0].source.result.source == "analyze" else 0.0
    return _temperature(family[-1]) > (1 + scatter) * _temperature(family[0])


def _settings(entry: Entry) -> dict[str, Any]:
    keys = ("protocol", "strain_varies", "strain_moves")
    return {key: entry.given[key] for key in keys if key in entry.given} | {
        "lambda": lambda_of(entry)
    }


def _labels(families: Sequence[Sequence[Entry]]) -> list[str]:
    firsts = [family[0] for family in families]
    names = [
        e.name if len({each.source for each in family}) == 1 else f"{e.name} and others"
        for e, family in zip(firsts, families, strict=True)
    ]
    labels = point_labels([Point({}, _settings(e)) for e in firsts], names)
    return [label + ", theory" * entry.exact for label, entry in zip(labels, firsts, strict=True)]


def _line(
    axes: Axes,
    family: Sequence[Entry],
    estimates: Sequence[tuple[float, float]],
    look: Look,
    label: str,
) -> None:
    temperature, (value, error) = list(map(_temperature, family)), np.array(estimates).T
    look = replace(look, marker="x") if family[0].exact else look
    marks.dots(axes, temperature, value, error, look, label)
    axes.plot(temperature, value, color=look.colour, linewidth=0.6)


def _label(axes: Axes, entry: Entry, symbol: str, name: str) -> None:
    result = entry.source.result
    axes.set(xlabel=label_of("temperature", result), ylabel=with_unit(symbol, name, result))
