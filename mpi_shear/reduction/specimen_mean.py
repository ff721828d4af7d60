"""The mean of one state point over specimens, with errors from their scatter."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.datasets import Shown, record_of
from mpi_shear.reduction.specimen_axes import common_axis, on_axis
from mpi_shear.result import Point

# How these attributes combine. Other numbers are averaged, and the rest kept if all agree.
_COMBINED: dict[str, Callable[[list[Any]], Any]] = {
    "replicas": sum,
    "duration": min,
    "sample_interval": max,
    "G_valid_until": min,
    "integrals_until": min,
    "G_within_time": min,
    "slowest_time": max,
    "needed_duration": max,
    "needed_equilibration": max,
    **dict.fromkeys(("outlasts_lags", "state_changes", "replicas_parted"), any),
    "viscosity_is_lower_limit": any,
}
_OF_ONE_RUN = ("reference", "target_outcome")  # an average has neither
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")


def mean_point(names: Sequence[str], points: Sequence[Point]) -> Point:
    """Each specimen counts equally, however long its run: its own error is part of the scatter."""
    axes, each, notes = _aligned(points)
    found, count = dict(axes), len(points)
    for name, values in each.items():
        if name.endswith("_err"):
            continue
        found[name] = np.asarray(values.mean(axis=0))
        if f"{name}_err" in each:
            # About the first, so that equal values have an error of exactly 0.
            scatter = (values - values[0]).std(axis=0, ddof=1)
            found[f"{name}_err"] = np.asarray(scatter / np.sqrt(count))
    notes += _reach_notes(names, points) + _range_notes(names, each)
    return Point(
        found,
        _attributes(points) | {"errors_from": "samples", "samples": count},
        warnings=(*_scatter_warnings(found, each), *quoted(names, [p.warnings for p in points])),
        notes=(*notes, *quoted(names, [point.notes for point in points])),
        by_sample=each,
    )


def quoted(names: Sequence[str], remarks: Sequence[Sequence[str]]) -> list[str]:
    """The specimens' own remarks. Of those that differ only in figures, one stands for all."""
    kinds: dict[str, dict[int, list[str]]] = {}
    for index, texts in enumerate(remarks):
        for text in texts:
            kinds.setdefault(_NUMBER.sub("", text), {}).setdefault(index, []).append(text)
    found = []
    for by_specimen in kinds.values():
        (first, texts), *others = by_specimen.items()
        more = f", and likewise {len(others)} more" if others else ""
        found += [f"{names[first]}{more}: {text}" for text in texts]
    return found


def _aligned(points: Sequence[Point]) -> tuple[dict[str, Floats], dict[str, Floats], list[str]]:
    """The common axes, each dataset with the specimen as its first axis, and notes."""
    names = sorted({name for point in points for name in point if not name.endswith("_err")})
    axis_by_name = {name: record_of(name).axis for name in names}
    curves = [name for name in names if name not in axis_by_name.values()]
    # A mean over only the specimens that give an estimate would be that of a selection.
    lacking = [name for name in curves if not all(name in point for point in points)]
    curves = [name for name in curves if name not in lacking]
    used = sorted({axis for name in curves if (axis := axis_by_name[name])})
    axes = {axis: common for axis in used if (common := common_axis(axis, points)).size}
    apart = [name for name in curves if axis_by_name[name] not in (None, *axes)]

    each = {}
    for name in (name for name in curves if name not in apart):
        axis = axis_by_name[name]
        for key in (name, f"{name}_err"):
            if all(key in point for point in points):
                each[key] = np.array(
                    [on_axis(p[key], p[axis], axes[axis]) if axis else p[key] for p in points]
                )
    reasons = {"not every sample gives them": lacking, "their axes have nothing in common": apart}
    notes = [f"left out, as {why}: {', '.join(left)}" for why, left in reasons.items() if left]
    return axes, each, notes


def _attributes(points: Sequence[Point]) -> dict[str, Any]:
    found = {}
    for name in dict.fromkeys(name for point in points for name in point.attributes):
        values = [point.attributes[name] for point in points if name in point.attributes]
        if name in _COMBINED:
            found[name] = _COMBINED[name](values)
        elif len(values) < len(points) or name in _OF_ONE_RUN:
            continue
        elif all(value == values[0] for value in values):
            found[name] = values[0]
        elif all(isinstance(value, float) for value in values):
            found[name] = float(np.mean(values))
    return found


def _reach_notes(names: Sequence[str], points: Sequence[Point]) -> list[str]:
    ends = [point["time"][-1] for point in points if "time" in point]
    if len(ends) < len(points) or min(ends) > 0.8 * max(ends):
        return []
    return [
        f"the curves end with those of {names[ends.index(min(ends))]}, at t = {min(ends):.3g}, "
        f"though others reach {max(ends):.3g}"
    ]


def _range_notes(names: Sequence[str], each: Mapping[str, Floats]) -> list[str]:
    return [
        f"{name} runs from {values.min():.4g} ({names[int(values.argmin())]}) to "
        f"{values.max():.4g} ({names[int(values.argmax())]}). A sample's own error is about "
        f"{_typical(each[f'{name}_err']):.2g}"
        for name, values in each.items()
        if record_of(name).shown >= Shown.AS_HEADLINE
    ]


def _scatter_warnings(found: Mapping[str, Floats], each: Mapping[str, Floats]) -> list[str]:
    """The specimens cannot truly scatter less than their own noise makes them."""
    small = []
    for name in found:
        if record_of(name).shown >= Shown.AS_HEADLINE:
            errors = each[f"{name}_err"]
            if found[f"{name}_err"] < 0.7 * (least := _typical(errors) / np.sqrt(len(errors))):
                small.append(
                    f"the samples' {name} happen to scatter less than their own errors: take its "
                    f"error as at least {least:.2g}, not {found[f'{name}_err']:.2g}"
                )
    return small


def _typical(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
