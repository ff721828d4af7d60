"""From pooled sums, or from the theory, to a result.

    what is known of a point -> its protocol's estimates -> the diagnosis -> checks -> a Point
    all Points -> joined by the protocol -> named for the deformation -> a Result

Only this module reads the study. Each step gets what it needs from here.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.checks import Check, elasticity, note, plateau, strain, warning, with_remarks
from mpi_shear.datasets import own_name, records
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.errors import InputError
from mpi_shear.estimators.diagnosis import diagnosed
from mpi_shear.estimators.findings import Findings
from mpi_shear.kernels.columns import HISTORY
from mpi_shear.model.box import DILATION
from mpi_shear.model.system import System
from mpi_shear.reference import mean_moduli
from mpi_shear.result import OF_LIQUID, SHORT_EQUILIBRATION, UNFINISHED, Point, Result
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.waits import waiting

_OF_THE_THEORY = (
    strain.rejected_moves,
    strain.barostat_effects,
    elasticity.tensor,
    plateau.false_liquid,
)


def estimate_point(study: Study, point: StatePoint, pool: Pool) -> Point:
    known = _known(study, point, pool)
    findings = point.protocol.estimate(known) if pool.rows else known
    attributes = point.attributes() | {"replicas": pool.replica_count}
    if not findings.found:
        return Point({}, attributes, warnings=("too few samples so far for any estimate",))
    findings = diagnosed(findings)
    attributes |= {"errors_from": "replicas", "duration": findings.duration} | findings.how
    if len(time := findings.found.get("time", ())) > HISTORY and pool.unaveraged_share < 1:
        attributes["averaged_from"] = float(time[HISTORY])
    return _checked(findings, attributes, point.protocol.checks)


@waiting("working out the theory")
def theory_of(study: Study) -> Result:
    """The harmonic theory, under the names and on the grids that a run would have."""
    if not study.references:
        raise InputError("the theory needs a network, which results of `analyze` do not have")
    if not study.unstrained:
        raise InputError("the theory needs a ground state, and this run began from a pilot run")
    points = [_exact_point(study, point) for point in study.points]
    return assemble(study, points, source="theory", complete=True)


def assemble(study: Study, points: Sequence[Point], *, source: str, complete: bool) -> Result:
    points = study.points[0].protocol.joined(study, points)
    if study.references and study.job.ensemble.liquid:
        points = [_as_liquid(point) if point else point for point in points]
    unfinished = () if complete else (UNFINISHED,)
    # What planning foresaw gives way to the points' own advice, which has the data as well.
    is_advised = any("needed_equilibration" in point.attributes for point in points)
    foreseen = [w for w in study.warnings if not (is_advised and w.startswith(SHORT_EQUILIBRATION))]
    return Result(
        source=source,
        complete=complete,
        job=study.toml,
        network=network_numbers(study.system, study.unstrained) if study.system else {},
        points=tuple(map(in_own_names, points)),
        warnings=(*unfinished, *foreseen),
        notes=study.notes,
        modulus_unit=study.modulus_unit,
        time_unit=study.time_unit,
    )


def in_own_names(point: Point) -> Point:
    """K for G, if it is of a change of volume. A dataset without a record is an error."""
    attributes, deformation = dict(point.attributes), point.attributes["deformation"]
    if (estimator := attributes.get("G_eq_estimator")) in records():
        attributes["G_eq_estimator"] = own_name(estimator, deformation)
    datasets = {own_name(name, deformation): values for name, values in point.items()}
    return replace(point, datasets=datasets, attributes=attributes)


def network_numbers(system: System, grounds: tuple[GroundState, ...]) -> dict[str, Any]:
    """A system and its ground state in figures. The moduli of pooled planes are their means."""
    numbers: dict[str, Any] = {
        "nodes": system.nodes,
        **system.counts(),
        "dimension": system.dimension,
        "volume": system.volume,
    }
    if grounds:
        first = grounds[0]
        numbers |= {
            name: getattr(first, name) for name in ("energy", "pressure", "tau_0", "gamma_0")
        }
        numbers |= mean_moduli(grounds) | {"omega_max": first.omega_max}
        if first.plane == DILATION:
            numbers["K_eq"] = numbers.pop("G_eq")
    return {name: value for name, value in numbers.items() if value is not None}


def _known(study: Study, point: StatePoint, pool: Pool) -> Findings:
    reference, job = (study.reference_of(point), study.job) if study.references else (None, None)
    return Findings(point, pool, reference, job, study.modulus_unit, study.time_unit)


def _checked(findings: Findings, attributes: dict[str, Any], checks: Sequence[Check]) -> Point:
    point = Point({name: np.asarray(v) for name, v in findings.found.items()}, attributes)
    return with_remarks(point, (remark for check in checks for remark in check(findings)))


def _exact_point(study: Study, point: StatePoint) -> Point:
    known, reference = _known(study, point, Pool([])), study.reference_of(point)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = point.protocol.theory(known, reference, timeline_of(study).samples)
    texts = dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning)
    remarks = list(map(warning, texts))
    if reference.exact == study.unstrained and abs(reference.strain) > 1e-3:
        shifted = f"this run of version 0.1 is at a mean strain of {point.expected_strain:.1g}"
        text = f"the theory is for the unstrained network, and {shifted}"
        remarks.append(note(f"{text}, which shifts its moduli slightly"))
    attributes = point.attributes() | {"replicas": study.job.run.replicas}
    return with_remarks(_checked(replace(known, found=found), attributes, _OF_THE_THEORY), remarks)


def _as_liquid(point: Point) -> Point:
    kept = {name: values for name, values in point.items() if not name.startswith("G_within")}
    return replace(
        point,
        datasets={**kept, "G_eq": np.array(0.0), "G_eq_err": np.array(0.0)},
        attributes={**point.attributes, "G_eq_estimator": OF_LIQUID},
    )
