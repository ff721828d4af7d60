"""The keys of a job, each with its type, its default and its rules. docs/jobs.md explains them."""

import datetime
import difflib
import math
import os
import re
import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from mpi_shear.errors import InputError
from mpi_shear.rules import Rules, Section, Settings

# Each pair states one thing in two ways.
ALTERNATIVES = (("lambda", "g_ext"), ("kappa", "strain_diffusion"))
# Wide enough for SI units, and narrow enough that no product of a few keys overflows.
SMALLEST, LARGEST = 1e-40, 1e40
LONGEST_SWEEP = 1000
MOST_POINTS = 10_000


def _in_range(value: float) -> float:
    if value and not SMALLEST <= abs(value) <= LARGEST:
        raise ValueError(f"its size must be between {SMALLEST:g} and {LARGEST:g}")
    return value


def _in_range_or_infinite(value: float) -> float:
    return value if value == math.inf else _in_range(value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[float]) -> float | list[float]:
    """A list of one is no sweep, and compares equal to its number."""
    if len(set(values)) < len(values):
        raise ValueError("a value is repeated. For more samples, raise run.replicas")
    return values if len(values) > 1 else values[0]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """Lets 1e4 pass for a whole number."""
    exact = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if exact else value


def _file_name(value: str) -> str:
    if not value.strip() or re.search(r"[\x00-\x1f]", value):
        raise ValueError("give a file name. Write paths with /, since \\ starts an escape")
    return value


def _seconds(value: Any) -> Any:
    if isinstance(value, datetime.time):  # as TOML reads 12:00:00 without quotes
        value = value.isoformat()
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", value.strip())
    if not match:
        raise ValueError('give seconds, "HH:MM:SS" or "D-HH:MM:SS"')
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _table_of_targets(value: Any) -> Any:
    """An empty table is no target, so that --set can take one away."""
    if not isinstance(value, dict | None):
        raise ValueError("name each scalar, as in { viscosity = 0.02 }")
    return value or None


def _relative(value: float) -> float:
    if value >= 1:
        raise ValueError("a relative error must be below 1: write 0.02 for 2%")
    return value


Finite = Annotated[float, Field(allow_inf_nan=False)]
InRange = AfterValidator(_in_range)
Number = Annotated[Finite, InRange]
Positive = Annotated[Finite, Field(gt=0), InRange]
NotNegative = Annotated[Finite, Field(ge=0), InRange]
Whole = Annotated[int, BeforeValidator(_whole)]
Lowered = BeforeValidator(_lower)
SweepLength = Field(min_length=1, max_length=LONGEST_SWEEP)
Sweep = Annotated[list[Positive], SweepLength, BeforeValidator(_as_list)]
Lambdas = Annotated[
    list[Annotated[Finite, Field(le=1), InRange]], SweepLength, BeforeValidator(_as_list)
]
Springs = Annotated[
    list[Annotated[float, AfterValidator(_in_range_or_infinite)]],
    SweepLength,
    BeforeValidator(_as_list),
]
Coefficients = Annotated[list[Number], Field(min_length=2, max_length=2), BeforeValidator(_as_list)]
_NUMBER, _LIST = "<number>", "<list>"  # pydantic puts these in the place of a fault
Temperatures = Annotated[
    Annotated[Positive, Tag(_NUMBER)] | Annotated[Sweep, AfterValidator(_distinct), Tag(_LIST)],
    Discriminator(lambda value: _LIST if isinstance(value, list) else _NUMBER),
]
ProtocolName = Literal["quenched", "barostat", "combined", "step_strain", "creep", "oscillatory"]
Targets = Annotated[
    dict[str, Annotated[Positive, AfterValidator(_relative)]] | None,
    BeforeValidator(_table_of_targets),
]
FileName = Annotated[str, AfterValidator(_file_name)]

# Systems are compared by their content, and not by the keys that they were read with.
_READS_SYSTEM = Rules(resuming="free", merging="free", pilot=False)
_CHOOSES_STATES = Rules(states=True)
_WHEN_TO_STOP = Rules(resuming="free", merging="free", pilot=False)
# No run was steered by the errors of a merge.
_STEERS = Rules(resuming="free", merging=lambda each: None, pilot=False)
# These follow from each system, and change how it is measured, but not what is measured.
_RESOLUTION = Rules(specimens="noted")


class NetworkSection(Section):
    file: Annotated[FileName | None, _READS_SYSTEM] = None
    force_field: Annotated[FileName | None, _READS_SYSTEM] = None
    script: Annotated[FileName | None, _READS_SYSTEM] = None
    script_runs: Annotated[Annotated[Whole, Field(ge=0)] | None, _READS_SYSTEM] = None
    variables: Annotated[dict[str, str | int | Finite] | None, _READS_SYSTEM] = None
    engine: Annotated[Literal["native", "lammps"] | None, Lowered, _READS_SYSTEM] = None
    lammps_arguments: Annotated[str | None, _READS_SYSTEM] = None
    reference: Annotated[
        Literal["ground", "thermal"] | None, Lowered, Rules(specimens="free", states=True)
    ] = None
    dimension: Annotated[Literal[2, 3] | None, _READS_SYSTEM] = None
    drop_terms: Annotated[bool, _READS_SYSTEM] = False
    bond_coeffs: Annotated[dict[str, Coefficients] | None, _READS_SYSTEM] = None


class DynamicsSection(Section):
    temperature: Annotated[Temperatures, _CHOOSES_STATES] = 0.001
    thermostat: Annotated[Literal["langevin", "rescaling", "none", "dpd"], Lowered] = "langevin"
    thermostat_time: Annotated[Positive | None, Rules(specimens="derived")] = None
    friction: Annotated[Positive, Rules(specimens="derived")] = 1.0
    timestep: Annotated[Positive | None, _RESOLUTION] = None
    precision: Annotated[Literal["mixed", "double"], Lowered, Rules(merging="free")] = "mixed"

    @property
    def temperatures(self) -> list[float]:
        return _as_list(self.temperature)


class EnsembleSection(Section):
    lambda_: Annotated[Lambdas | None, _CHOOSES_STATES] = Field(default=None, alias="lambda")
    g_ext: Annotated[Springs | None, _CHOOSES_STATES] = None
    kappa: Sweep | None = None
    strain_diffusion: Sweep | None = None
    # It only turns lambda into G_ext, which a merge compares itself.
    g_eq: Annotated[Positive | None, Rules(merging="free", states=True)] = None
    tau_ext: Annotated[Number, _CHOOSES_STATES] = 0.0
    gamma_ext: Annotated[Number | None, Rules(states=True, tolerance=1e-9)] = None  # solved for
    plane: Annotated[Literal["xy", "xz", "yz"], Lowered, _CHOOSES_STATES] = "xy"
    pool_planes: Annotated[bool, _CHOOSES_STATES] = False
    isotropic: Annotated[bool, _CHOOSES_STATES] = False
    liquid: bool = False
    deformation: Annotated[Literal["shear", "volume"], Lowered, _CHOOSES_STATES] = "shear"
    pressure: Annotated[Number | None, _CHOOSES_STATES] = None
    elastic_tensor: bool = False

    @model_validator(mode="after")
    def _one_of_each_pair(self) -> Self:
        given = self.model_dump(by_alias=True, exclude_none=True)
        for first, second in ALTERNATIVES:
            if first in given and second in given:
                raise ValueError(f"give {first} or {second}, not both")
        return self


class RunSection(Section):
    protocol: Annotated[ProtocolName, Lowered] = "quenched"
    replicas: Annotated[
        Whole, Field(ge=1, le=10**7), Rules(resuming="grows", merging=sum, pilot=False)
    ] = 64
    equilibration: Annotated[NotNegative | None, Rules(merging="free", pilot=False)] = None
    duration: Annotated[Positive | None, Rules(resuming="grows", merging=max, pilot=False)] = None
    target_error: Annotated[Targets, _STEERS] = None
    max_duration: Annotated[Positive | None, _STEERS] = None
    sample_interval: Annotated[Positive | None, _RESOLUTION] = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63), Rules(merging="free", pilot=False)] = 1
    amplitude: Annotated[Positive | None, Rules(specimens="noted", protocol=True)] = None
    omega: Annotated[Sweep | None, Rules(specimens="derived", protocol=True)] = None
    checkpoint_seconds: Annotated[Positive, _WHEN_TO_STOP] = 600.0
    walltime: Annotated[Positive | None, BeforeValidator(_seconds), _WHEN_TO_STOP] = None
    ranks_per_replica: Annotated[Whole, Field(ge=1), Rules(resuming="free", merging="free")] = 1
    keep_series: Annotated[bool, Rules(merging="free")] = False


class Job(Settings):
    network: NetworkSection = NetworkSection()
    dynamics: DynamicsSection = DynamicsSection()
    ensemble: EnsembleSection = EnsembleSection()
    run: RunSection = RunSection()

    @model_validator(mode="after")
    def _few_enough_points(self) -> Self:
        given = self.ensemble
        sweeps = given.lambda_ or given.g_ext, given.kappa or given.strain_diffusion
        count = math.prod(len(each) for each in (*sweeps, self.dynamics.temperatures) if each)
        if count > MOST_POINTS:
            raise ValueError(f"the sweep has {count} points, over {MOST_POINTS}: split the job")
        return self


def parse_job(tables: Mapping[str, Any], source: str) -> Job:
    """Check a job's tables. Errors start with `source`."""
    try:
        return Job.model_validate(lower_keys(tables, source))
    except ValidationError as error:
        raise InputError(f"{source}: {_explain(error.errors()[0])}") from None


def lower_keys(tables: Mapping[str, Any], source: str, depth: int = 2) -> dict[str, Any]:
    """A copy with its sections and keys in lower case."""
    lowered: dict[str, Any] = {}
    for key, value in tables.items():
        name = str(key).lower()
        if name in lowered:
            raise InputError(f"{source}: {name} is given twice, in different letter case")
        nested = depth > 1 and isinstance(value, Mapping)
        lowered[name] = lower_keys(value, source, depth - 1) if nested else _plain(value)
    return lowered


def _plain(value: Any) -> Any:
    """What TOML would hold, from the arrays, tuples and paths of a job built in Python."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def job_keys() -> list[str]:
    return [key.name for key in Job().all_keys()]


_FOR_TEXT = {
    "float_type": "write a number such as 0.5, without quotes or a unit; a sweep goes in [ ]",
    "int_type": "write a whole number such as 64, without quotes",
    "bool_type": "write true or false, without quotes",
}


def _explain(fault: Any) -> str:
    place = [part for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(part for part in place if part not in (_NUMBER, _LIST))
    if fault["type"] == "extra_forbidden":
        return unknown_key(key, is_table=isinstance(fault["input"], dict))
    if fault["type"] == "model_type":
        return f"{key} must be a table: write [{key}] on a line of its own"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if not place:
        return message
    if key in Job.model_fields:
        return f"[{key}]: {message}"
    in_list = isinstance(fault["loc"][-1], int)
    if fault["type"] in ("too_short", "too_long"):
        limits = fault["ctx"]
        message = (
            f"give at least {limits['min_length']} value(s)"
            if "min_length" in limits
            else f"give at most {limits['max_length']} values"
        )
    elif isinstance(fault["input"], str) and fault["type"] in _FOR_TEXT:
        message = _FOR_TEXT[fault["type"]]
    elif isinstance(fault["input"], list) and fault["type"] in _FOR_TEXT and not in_list:
        message = "this key makes no sweep: give one value, and run a job for each"
    return f"{key} = {reprlib.repr(fault['input'])}: {message}"


def unknown_key(key: str, *, is_table: bool = False) -> str:
    """A message with the nearest key that does exist."""
    if is_table and "." not in key:
        nearest = difflib.get_close_matches(key, Job.model_fields, n=1, cutoff=0)[0]
        return f"unknown section [{key}]: did you mean [{nearest}]?"
    # By the last part, so that a key under the wrong heading is found too.
    known = {name.partition(".")[2]: name for name in job_keys()}
    nearest = difflib.get_close_matches(key.rpartition(".")[2], known, n=1, cutoff=0)[0]
    if key.rpartition(".")[2] == nearest:
        section = known[nearest].partition(".")[0]
        return f"unknown key {key}: {nearest} belongs under [{section}], as {known[nearest]}"
    return f"unknown key {key}: did you mean {known[nearest]}?"
