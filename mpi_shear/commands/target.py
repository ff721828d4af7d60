"""Preparing a run that has a target error, and refusing one that cannot reach it."""

import difflib
from dataclasses import replace

from mpi_shear.commands.prepare import Request, prepare, refuse_keys
from mpi_shear.datasets import own_name, shear_name
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.planning.lengths import FEWEST_SAMPLES
from mpi_shear.protocols import protocol_named
from mpi_shear.reduction.scalars import scalar_names, scalars_of
from mpi_shear.reduction.targets import in_whole_samples
from mpi_shear.study import Study

_LONGEST = 100  # the default max_duration over the first duration: an error falls tenfold


def prepare_run(request: Request, earlier: Study | None = None) -> Study:
    """Prepare a study. With a target, its duration is at least what the `earlier` one grew to."""
    try:
        targets = _checked_targets(request.job)
    except InputError as error:
        raise InputError(f"{request.source}: {error}") from None
    study = prepare(request, earlier)
    if not targets:
        return study
    run, grown = study.job.run, earlier.job.run.duration if earlier else 0.0
    longest = in_whole_samples(study, run.max_duration or max(_LONGEST * run.duration, grown))
    if longest < (
        least := max(grown, in_whole_samples(study, FEWEST_SAMPLES * run.sample_interval))
    ):
        why = "that the run has grown to" if grown else f"of {FEWEST_SAMPLES} samples"
        raise InputError(f"{request.source}: run.max_duration is below the {least:g} {why}")
    if "G_mapped" in map(shear_name, targets) and not study.references[0].exact:
        raise InputError(
            f"{request.source}: run.target_error: the mapped modulus needs a ground state, and "
            "this run begins from a pilot run"
        )
    values = {
        "run.target_error": targets,
        "run.max_duration": longest,
        "run.duration": max(min(run.duration, longest), grown),
    }
    return replace(study, settings=study.job.with_values(values))


def _checked_targets(job: Job) -> dict[str, float]:
    """Return the targets, under the names of their datasets."""
    run, deformation = job.run, job.ensemble.deformation
    if not run.target_error:
        if run.max_duration:
            raise InputError("run.max_duration needs a run.target_error: else give run.duration")
        return {}
    if run.max_duration and run.max_duration < (run.duration or 0.0):
        raise InputError("run.max_duration is below run.duration, which is the first length")
    refuse_keys(job)
    protocol = protocol_named(run.protocol)
    lambdas = protocol.own_lambdas or protocol.lambdas_of(job)
    possible = dict.fromkeys(name for value in lambdas for name in scalars_of(job, value))
    known = {name.lower(): name for name in scalar_names(deformation)}
    # What the other deformation calls a scalar is the closest name of all.
    others = {n.lower(): n for each in ("shear", "volume") for n in scalar_names(each)}
    targets = {}
    for given, target in run.target_error.items():
        if not (name := known.get(word := given.lower())):
            close = [known[each] for each in difflib.get_close_matches(word, known)]
            close = [own_name(shear_name(others[word]), deformation)] if word in others else close
            hint = f"did you mean {' or '.join(close)}?" if close else "see docs/results.md"
            raise InputError(f"run.target_error: {given} is no scalar of this run: {hint}")
        if name in targets:
            raise InputError(f"run.target_error: {name} is given twice, in different letter case")
        if name == "G_eq" and job.ensemble.liquid:
            raise InputError("run.target_error: with ensemble.liquid, G_eq is 0: aim at viscosity")
        if name not in possible:
            raise InputError(
                f'run.target_error: protocol "{protocol.name}" gives no {name} in this ensemble. '
                + (f"It gives {', '.join(possible)}" if possible else "It gives only curves")
            )
        targets[name] = target
    return targets
