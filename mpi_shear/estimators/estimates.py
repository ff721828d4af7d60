"""From pooled sums to a result."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpi_shear.estimators import bulk
from mpi_shear.estimators.checks import point_notes, point_warnings, unlike_planes
from mpi_shear.estimators.elasticity import with_path_estimates
from mpi_shear.estimators.equilibrium import equilibrium_estimates
from mpi_shear.estimators.plateau import with_plateaus, without_leg_curves
from mpi_shear.estimators.response import response_estimates
from mpi_shear.estimators.viscosity import with_viscosity
from mpi_shear.model.box import DILATION
from mpi_shear.model.system import System
from mpi_shear.reference import mean_moduli
from mpi_shear.result import UNFINISHED, Point, Result
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import Study
from mpi_shear.theory.ground_state import GroundState


def estimate_point(study: Study, pool: Pool) -> Point:
    point = pool.point
    attributes = point.attributes() | {"replicas": pool.replica_count}
    found = {}
    if pool.rows and point.is_response:
        found = response_estimates(study, pool)
    elif pool.rows:
        pool, found, how = _at_equilibrium(study, pool)
        attributes |= how
    if not found:
        return Point({}, attributes, warnings=("too few samples so far for any estimate",))
    attributes.setdefault("errors_from", "replicas")
    attributes["duration"] = (max(pool.lengths) - 1) * point.sample_interval
    estimated = Point(
        {name: np.asarray(values) for name, values in found.items()},
        attributes,
        warnings=tuple(point_warnings(study, pool, found, attributes)),
        notes=(*point_notes(point, found, attributes), *bulk.volume_notes(study, point, found)),
    )
    if point.is_response:
        return estimated
    estimated = with_path_estimates(study, pool, with_viscosity(study, pool, estimated))
    return replace(estimated, warnings=(*estimated.warnings, *unlike_planes(estimated)))


def _at_equilibrium(study: Study, pool: Pool) -> tuple[Pool, Estimates, dict[str, Any]]:
    """For a dilation, the pool that is returned has its point at the mean volume."""
    point = pool.point
    found, how = equilibrium_estimates(study, pool)
    if found and point.deformation == "volume":
        if "mean_strain" in found:
            ratio = 1 + float(found["mean_strain"]) - study.reference_of(point).strain
            pool = copy.copy(pool)
            pool.point = bulk.at_mean_volume(point, ratio)
            found, how = equilibrium_estimates(study, pool)
            found = bulk.per_mean_volume(pool.point, found, ratio, how.get("G_eq_estimator", ""))
        found = bulk.with_mean_volume(study, point, found)
    return pool, without_leg_curves(point, found), how


def assemble(study: Study, points: Sequence[Point], *, source: str, complete: bool) -> Result:
    """Points that belong together are joined here, and a bulk modulus gets its own name."""
    points = with_plateaus(study, points)
    if study.points[0].deformation == "volume":
        points = list(map(bulk.renamed, points))
    unfinished = () if complete else (UNFINISHED,)
    return Result(
        source=source,
        complete=complete,
        job=study.toml,
        network=network_numbers(study.system, study.unstrained) if study.system else {},
        points=tuple(points),
        warnings=(*unfinished, *study.warnings),
        notes=study.notes,
        modulus_unit=study.modulus_unit,
        time_unit=study.time_unit,
    )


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
