"""The job's schema, and that nothing which passes it can crash the planning."""

import math
import tomllib
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import tomli_w
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mpi_shear import InputError, theory
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.job import LARGEST, SMALLEST, ProtocolName, job_keys, parse_job
from mpi_shear.theory.ground_state import ground_state
from tests.support.model_networks import disordered

EXTREMES = [0, -1, 1e-300, 1e300, -1e300, math.inf, -math.inf, math.nan, 10**400]
SIZES = [SMALLEST, 1e-20, 1e-9, 1e-3, 0.5, 1 - 1e-16, 1, 30, 1e9, 1e20, LARGEST, -1e9, -LARGEST]
PHYSICAL = [
    *(f"dynamics.{key}" for key in ("temperature", "friction", "timestep")),
    *(f"ensemble.{key}" for key in ("lambda", "g_ext", "kappa", "strain_diffusion", "g_eq")),
    *(f"ensemble.{key}" for key in ("tau_ext", "gamma_ext")),
    *(
        f"run.{key}"
        for key in ("equilibration", "duration", "sample_interval", "amplitude", "omega")
    ),
]
anything = st.recursive(
    st.sampled_from([None, True, *EXTREMES]) | st.floats() | st.text(max_size=5) | st.times(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


def tables_of(settings):
    tables = {}
    for name, value in settings.items():
        section, key = name.split(".")
        tables.setdefault(section, {})[key] = value
    return tables


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"run": {"replica": 3}}, r"run\.replica: did you mean run\.replicas"),
        ({"run": {"temperature": 3}}, r"temperature belongs under \[dynamics\]"),
        ({"seed": 3}, r"seed belongs under \[run\]"),
        ({"dynamic": {}}, r"did you mean \[dynamics\]"),
        ({"run": 3}, r"write \[run\]"),
        ({"run": {"seed": 1, "Seed": 2}}, "seed is given twice"),
        ({"run": {"replicas": 2.5}}, r"run\.replicas = 2\.5"),
        ({"run": {"replicas": True}}, r"run\.replicas = True"),
        ({"run": {"seed": 1e17}}, r"run\.seed = 1e\+17"),
        ({"run": {"duration": "10 ps"}}, "without quotes or a unit"),
        ({"run": {"duration": {"a": 1}}}, r"run\.duration = "),
        ({"run": {"walltime": "12:00"}}, "HH:MM:SS"),
        ({"run": {"protocol": "step"}}, "step_strain"),
        ({"dynamics": {"temperature": 1e-300}}, "between 1e-40 and 1e"),
        ({"ensemble": {"lambda": [0, 1.5]}}, r"lambda = 1\.5.* less than or equal to 1"),
        ({"ensemble": {"pressure": [1, 2]}}, "pressure = .* makes no sweep"),
        ({"ensemble": {"lambda": [[1]]}}, "lambda = .* a valid number"),
        ({"ensemble": {"lambda": []}}, "at least 1"),
        ({"ensemble": {"lambda": 0, "g_ext": 1}}, "lambda or g_ext, not both"),
        ({"ensemble": {"kappa": [1.0] * 10**5}}, "at most 1000"),
        ({"ensemble": {"kappa": [1.0] * 200, "g_ext": [1.0] * 200}}, "40000 points"),
        ({"dynamics": {"temperature": range(1, 201)}, "ensemble": {"kappa": [1] * 60}}, "12000 p"),
        ({"dynamics": {"temperature": [1, 2, 1.0]}}, r"temperature = \[1, 2, 1.0\]: .* repeated"),
        ({"dynamics": {"temperature": [1, -2]}}, r"dynamics\.temperature = -2: .* greater than 0"),
        ({"dynamics": {"temperature": "300 K"}}, r"dynamics\.temperature = .* without quotes"),
        ({"dynamics": {"temperature": []}}, "at least 1"),
        ({"ensemble": {"deformation": "bulk"}}, "'shear' or 'volume'"),
    ],
)
def test_a_fault_is_named_with_its_fix(tables, expected):
    with pytest.raises(InputError, match=f"^my job: .*{expected}") as caught:
        parse_job(tables, "my job")
    assert len(str(caught.value)) < 200


VOLUME, COMBINED = {"ensemble.deformation": "volume"}, {"run.protocol": "combined"}
LIQUID, TENSOR = {"ensemble.liquid": True}, {"ensemble.elastic_tensor": True}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"ensemble.pressure": 0}, "shear, which keeps the volume"),
        (VOLUME | {"ensemble.tau_ext": 1}, "give ensemble.pressure"),
        (VOLUME | {"ensemble.plane": "xz"}, "has no plane"),
        (VOLUME | {"ensemble.pool_planes": True}, "leave out ensemble.pool_planes"),
        (VOLUME | {"ensemble.gamma_ext": -1}, "above -1"),
        (VOLUME | LIQUID, "a liquid's K_eq is not"),
        (LIQUID | {"ensemble.g_eq": 1}, "leave out ensemble.g_eq"),
        (LIQUID | {"ensemble.lambda": [1, 0.5]}, "use lambda = 1 or 0"),
        (LIQUID | TENSOR, "but its bulk modulus"),
        (COMBINED | {"ensemble.lambda": 1}, "leave out ensemble.lambda"),
        (COMBINED | {"ensemble.g_ext": 0}, "leave out ensemble.g_ext"),
        (COMBINED | {"ensemble.kappa": [1, 2]}, "one barostat"),
        (COMBINED | LIQUID, 'use protocol "quenched"'),
        (COMBINED | TENSOR, "needs a fixed strain"),
        (TENSOR | {"ensemble.g_ext": [math.inf, 5]}, "elastic_tensor needs .* fixed strain"),
        (TENSOR | {"run.protocol": "barostat"}, "elastic_tensor needs .* fixed strain"),
        (TENSOR | {"run.protocol": "step_strain"}, "elastic_tensor needs equilibrium"),
        ({"run.protocol": "creep", "ensemble.g_ext": 1}, "imposes the stress"),
    ],
)
def test_keys_that_mean_nothing_together_are_refused_before_the_network_is_read(keys, reason):
    with pytest.raises(InputError, match=f"^the job: .*{reason}"):
        theory(tables_of(keys | {"network.file": "missing.data"}))


def test_a_list_of_one_temperature_is_that_number():
    assert parse_job({"dynamics": {"temperature": [2]}}, "").dynamics.temperature == 2.0


def test_a_job_built_in_python_may_hold_arrays_and_paths():
    natural = {
        "network": {"file": Path("a.data"), "bond_coeffs": {1: (np.float32(2), 1)}},
        "dynamics": {"temperature": np.float32(0.5)},
        "ensemble": {"lambda": np.linspace(0, 1, 3), "kappa": range(1, 3)},
        "run": {"replicas": np.int64(4), "omega": [np.int32(2)], "keep_series": np.True_},
    }
    plain = {
        "network": {"file": "a.data", "bond_coeffs": {"1": [2.0, 1.0]}},
        "dynamics": {"temperature": 0.5},
        "ensemble": {"lambda": [0.0, 0.5, 1.0], "kappa": [1.0, 2.0]},
        "run": {"replicas": 4, "omega": 2.0, "keep_series": True},
    }
    assert parse_job(natural, "") == parse_job(plain, "")


@settings(max_examples=150)
@given(
    st.dictionaries(st.sampled_from(job_keys()), anything, max_size=2).map(tables_of)
    | st.dictionaries(st.sampled_from(["run", "x", ""]), anything)
)
def test_any_table_is_refused_or_survives_being_saved(tables):
    try:
        job = parse_job(tables, "my job")
    except InputError as error:
        assert str(error).startswith("my job: ")
    else:
        assert parse_job(tomllib.loads(tomli_w.dumps(job.tables())), "") == job


SMALL_NETWORK = ground_state(disordered(2, 4)).network


@settings(max_examples=80)
@given(
    st.sampled_from(get_args(ProtocolName)),
    st.dictionaries(
        st.sampled_from(PHYSICAL), st.sampled_from(SIZES + EXTREMES), min_size=1, max_size=2
    ),
)
@example("quenched", {"run.sample_interval": 1e-20})
@example("barostat", {"dynamics.friction": 1e-9})
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_values_are_refused_or_give_finite_state_points(protocol, values):
    try:
        job = parse_job(tables_of(values | {"run.protocol": protocol}), "my job")
        study = prepare(Request(job, "my job", SMALL_NETWORK), exact=True)
    except InputError:
        return
    for point in study.points:
        assert all(math.isfinite(v) for v in point.attributes().values() if isinstance(v, float))
