"""Whether a result has its target errors, and if not, which duration should give them.

The next duration is planned with a margin, as in Stein's two-stage rule, so that most runs end at
a length that was fixed before most of their data existed. Only the data and the job play a part.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mpi_shear.checks import Remark, note, with_remarks
from mpi_shear.datasets import shear_name
from mpi_shear.reduction.scalars import falls_with_duration, scalars_of
from mpi_shear.result import UNFINISHED, Point, Result
from mpi_shear.rounding import tidy, two_digits
from mpi_shear.storage.checkpoints import Look
from mpi_shear.study import Study

_MARGIN = 1.5  # in the duration
# No plan reaches beyond this factor, and errors are compared over no less: they are too noisy.
_SPAN = 16
_STEP = 4  # the growth while the end is further off than that
_LEAST_FALL = 1 / 6  # the power of the duration below which an error has stalled; 1/2 is due
_CAUSES = {"walltime": "run.walltime", "signal": "a signal"}


class _Lack(NamedTuple):
    outcome: str  # if the run ends with it
    text: str
    growth: float = 0.0  # of the duration, that should mend it; 0 if none will


def judged(study: Study, result: Result, looks: Sequence[Look]) -> tuple[Result, Look]:
    """Return the result with its verdict, and the look at it, which has the next duration."""
    run, errors = study.job.run, {}
    assert run.max_duration
    long_ago = [look for look in looks if round(run.duration / look.duration) >= _SPAN]
    lacks = [list(_lacks(study, i, point, long_ago)) for i, point in enumerate(result.points)]
    for index, point in enumerate(result.points):
        if "needed_duration" not in point.attributes:  # or its errors may be too small
            for name in _targets(study, index):
                errors[f"{index}/{name}"] = float(point.get(f"{name}_err", math.inf))

    growths = [lack.growth for each in lacks for lack in each if lack.growth]
    following = goal = 0.0
    if growths and run.duration < run.max_duration:
        # A look before the length that a warning asks for could only end the run by luck.
        needed = max(point.attributes.get("needed_duration", 0.0) for point in result.points)
        goal = two_digits(max(max(growths), _MARGIN) * run.duration)
        following = goal if goal <= _SPAN * run.duration else _STEP * run.duration
        following = max(following, two_digits(needed))
        following = min(in_whole_samples(study, following), run.max_duration)
        goal = min(max(goal, following), run.max_duration)
        result = replace(result, complete=False, warnings=(UNFINISHED, *result.warnings))
        result = unjudged(study, result, "running")
    else:
        points = (_with_verdict(study, i, p, lacks[i]) for i, p in enumerate(result.points))
        result = replace(result, points=tuple(points))
    standing = _standing(study, dict(enumerate(result.points)))
    return result, Look(run.replicas, run.duration, errors, standing, following, goal)


def unjudged(study: Study, result: Result, outcome: str) -> Result:
    """Add the errors so far to a result whose run is "running", or was stopped by `outcome`."""
    state = "is under way" if outcome == "running" else f"was stopped by {_CAUSES[outcome]}"
    points = []
    for index, point in enumerate(result.points):
        text = f"the run to run.target_error {state}. So far: {_standing(study, {index: point})}"
        points.append(_marked(point, outcome, [note(text)]))
    return replace(result, points=tuple(points))


def in_whole_samples(study: Study, duration: float) -> float:
    """Round a duration as planning does."""
    return tidy(round(duration / study.job.run.sample_interval) * study.job.run.sample_interval)


def _lacks(study: Study, index: int, point: Point, long_ago: Sequence[Look]) -> Iterator[_Lack]:
    run, given, targets = study.job.run, point.attributes, _targets(study, index)
    if given.get("state_changes"):
        yield _Lack("state_changes", "the system changes. Start from a state that lasts")
    elif given.get("replicas_parted") and set(map(shear_name, targets)) != {"G_within"}:
        within = f"{study.points[index].words.G}_within"
        yield _Lack("replicas_parted", f"the replicas have parted. For a glass, aim at {within}")
    elif needed := given.get("needed_equilibration"):
        remedy = f"Start again with run.equilibration = {two_digits(needed):g}"
        yield _Lack("equilibration", f"the equilibration was too short. {remedy}")
    else:
        if needed := given.get("needed_duration"):
            yield _Lack("max_duration", "the run is too short", needed / run.duration)
        for name, target in targets.items():
            if _relative_error(point, name) > target:
                key = f"{index}/{name}"
                earlier = [look for look in long_ago if key in look.errors and not needed]
                yield _lack_of(study, index, point, name, earlier[-1] if earlier else None)


def _lack_of(study: Study, index: int, point: Point, name: str, earlier: Look | None) -> _Lack:
    """Say why a scalar misses its target. `earlier` is a sound look at a far shorter run."""
    run, relative = study.job.run, _relative_error(point, name)
    if name not in point:
        remedy = "Its own note or warning says why, or else try a shorter run.sample_interval"
        text = f"the data give no {name}"
        if earlier:
            return _Lack("missing", f"{text}. {remedy}")
        return _Lack("max_duration", text, _STEP)
    growth = _MARGIN * (min(relative, 1e3) / _targets(study, index)[name]) ** 2
    text, stalled = f"{name} has an error of {_percent(relative)}", False
    if earlier:
        if relative > 0.5:
            return _Lack("zero", f"{name} is 0 within two errors. Aim at another scalar")
        fall = (earlier.duration / run.duration) ** _LEAST_FALL
        stalled = bool(point[f"{name}_err"] > fall * earlier.errors[f"{index}/{name}"])
    if stalled or not falls_with_duration(study.points[index], shear_name(name)):
        remedy = f"Try run.replicas = {math.ceil(two_digits(growth * run.replicas))}"
        if name == "viscosity":
            remedy += ", or a shorter run.sample_interval"
        elif study.points[index].rounding:
            remedy += ', or dynamics.precision = "double"'
        return _Lack("stalled", f"{text}, which does not fall with the duration. {remedy}")
    return _Lack("max_duration", text, growth)


def _with_verdict(study: Study, index: int, point: Point, lacks: Sequence[_Lack]) -> Point:
    run, remarks = study.job.run, []
    missed = "run.target_error is not reached"
    if mendable := [lack for lack in lacks if lack.growth]:
        needed = two_digits(max(_MARGIN, *(lack.growth for lack in mendable)) * run.duration)
        remarks.append(
            f"{missed} by run.max_duration = {run.duration:g}: "
            f"{', and '.join(lack.text for lack in mendable)}. Raise that to about {needed:g} or "
            "add replicas, and pass --resume"
        )
    remarks += [f"{missed}, and no longer run would help: {e.text}" for e in lacks if not e.growth]
    if lacks:
        outcome = min(lacks, key=lambda lack: lack.growth).outcome
        return _marked(point, outcome, [Remark(text, True) for text in remarks])
    text = f"run.target_error is reached at a duration of {run.duration:g}: "
    reached = [note(text + _standing(study, {index: point}))] if _targets(study, index) else []
    return _marked(point, "reached", reached)


def _marked(point: Point, outcome: str, remarks: Sequence[Remark]) -> Point:
    attributes = {**point.attributes, "target_outcome": outcome}
    return with_remarks(replace(point, attributes=attributes), remarks)


def _targets(study: Study, index: int) -> dict[str, float]:
    """Return the targets for the scalars that this state point defines."""
    point = study.points[index]
    defined = scalars_of(study.job, 1.0 if point.g_ext is None else point.g_ext and math.nan)
    return {k: v for k, v in (study.job.run.target_error or {}).items() if k in defined}


def _relative_error(point: Point, name: str) -> float:
    value, error = abs(float(point.get(name, 0.0))), float(point.get(f"{name}_err", math.inf))
    return error / value if value else math.inf


def _standing(study: Study, points: dict[int, Point]) -> str:
    """Put the worst error of each scalar, over these points, beside its target."""
    parts = []
    for name, target in (study.job.run.target_error or {}).items():
        errors = [_relative_error(p, name) for i, p in points.items() if name in _targets(study, i)]
        if errors:
            found = f"+- {_percent(max(errors))}" if max(errors) < math.inf else "is not known"
            parts.append(f"{name} {found} (target {_percent(target)})")
    return ", ".join(parts) or "no target applies here"


def _percent(share: float) -> str:
    return f"{two_digits(100 * share):g}%"
