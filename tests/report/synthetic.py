"""Results with known curves, put together by hand; and reading them back from axes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_shear import Point, Result
from mpi_shear.protocols import protocol_named, stored_point
from mpi_shear.reduction.estimates import in_own_names
from mpi_shear.report.sources import Source, entries_of
from mpi_shear.study import StatePoint, Study
from tests.support.runs import resolved_job

TIME = np.r_[0.0, np.geomspace(0.01, 1e4, 400)]
OMEGA = 10 ** (np.arange(-48, 25) / 12)


def point(datasets, **settings):
    """`datasets` holds an axis, or a pair of values and errors."""
    given = {"protocol": "quenched", "lambda_": 1.0, "temperature": 1.0, "friction": 1.0} | settings
    found = {}
    for name, values in datasets.items():
        if isinstance(values, tuple):
            found[name] = np.asarray(values[0], float)
            found[f"{name}_err"] = values[1] + np.zeros_like(found[name])
        else:
            found[name] = values
    given["protocol"] = protocol_named(given["protocol"])
    state = StatePoint(beta_volume=1.0, sample_interval=0.01, **given)
    return Point(found, state.attributes() | {"replicas": 16})


def maxwell(noise, *, lifetime=10.0, plateau=0.0, seed=0, **settings):
    """G = plateau + exp(-t / lifetime). Without a plateau, G' = G'' = 1/2 at 1 / lifetime."""
    random = np.random.default_rng(seed)
    modulus = plateau + 1j * OMEGA * lifetime / (1 + 1j * OMEGA * lifetime)
    exact = {
        "G": plateau + np.exp(-TIME / lifetime),
        "G_eq": np.array(plateau),
        "G_storage": modulus.real,
        "G_loss": modulus.imag,
    }
    noisy = {name: (y + random.normal(0, noise, y.shape), noise) for name, y in exact.items()}
    return point({"time": TIME, "omega": OMEGA, **noisy}, **settings)


def crystal(size, temperature):
    """Its tensor has 1, 2, ... on the diagonal and one coupling, above it only, all over T."""
    tensor = np.diag(np.arange(1.0, size + 1))
    tensor[0, min(3, size - 1)] = 0.5
    averages = {"bulk_modulus": 2.0, "young_modulus": 3.0}
    scaled = {"elastic_tensor": tensor, **averages}
    datasets = {name: (value / temperature, 0.01) for name, value in scaled.items()}
    return point(datasets | {"poisson_ratio": (0.3, 0.01)}, temperature=temperature)


def for_volume(shear):
    return in_own_names(replace(shear, attributes={**shear.attributes, "deformation": "volume"}))


def result_of(*points, **fields):
    return Result("run", True, "", {}, points, **fields)


def entries(*points, name="made.h5", **fields):
    states = tuple(stored_point(each.attributes) for each in points)
    result = result_of(*points, **fields)
    return entries_of(
        [Source(Path(name), name, Study(resolved_job(), states), result, None, (), ())]
    )


def dots(axes):
    """The x, y and error of each set of error bars, by label."""
    return {
        bars.get_label(): (
            *bars.lines[0].get_xydata().T,
            np.ptp(np.array(bars.lines[2][0].get_segments())[..., 1], axis=1) / 2,
        )
        for bars in axes.containers
    }
