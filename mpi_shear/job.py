"""The keys of a job. docs/jobs.md says what each means."""

import difflib
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from mpi_shear.errors import InputError

# Each pair states one thing in two ways.
ALTERNATIVES = (("lambda", "g_ext"), ("kappa", "strain_diffusion"))


def _as_list(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: Any) -> Any:
    """Lets 1e4 and NumPy's integers pass for whole numbers."""
    value = value.item() if hasattr(value, "item") and not getattr(value, "ndim", 0) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _seconds(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", value.strip())
    if not match:
        raise ValueError('give seconds, "HH:MM:SS" or "D-HH:MM:SS"')
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_whole)]
Lowered = BeforeValidator(_lower)
Sweep = Annotated[list[Positive], Field(min_length=1), BeforeValidator(_as_list)]
Lambdas = Annotated[
    list[Annotated[Number, Field(le=1)]], Field(min_length=1), BeforeValidator(_as_list)
]
Springs = Annotated[list[float], Field(min_length=1), BeforeValidator(_as_list)]
Coefficients = Annotated[list[Number], Field(min_length=2, max_length=2), BeforeValidator(_as_list)]
Protocol = Literal["quenched", "barostat", "step_strain", "creep", "oscillatory"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class NetworkSection(_Section):
    file: str | None = None
    dimension: Literal[2, 3] | None = None
    drop_terms: bool = False
    bond_coeffs: dict[str, Coefficients] | None = None


class DynamicsSection(_Section):
    temperature: Positive = 0.001
    friction: Positive = 1.0
    timestep: Positive | None = None
    precision: Annotated[Literal["mixed", "double"], Lowered] = "mixed"


class EnsembleSection(_Section):
    lambda_: Lambdas | None = Field(default=None, alias="lambda")
    g_ext: Springs | None = None
    kappa: Sweep | None = None
    strain_diffusion: Sweep | None = None
    g_eq: Positive | None = None
    tau_ext: Number = 0.0
    gamma_ext: Number | None = None
    plane: Annotated[Literal["xy", "xz", "yz"], Lowered] = "xy"
    pool_planes: bool = False

    @model_validator(mode="after")
    def _one_of_each_pair(self) -> Self:
        given = self.model_dump(by_alias=True, exclude_none=True)
        for first, second in ALTERNATIVES:
            if first in given and second in given:
                raise ValueError(f"give {first} or {second}, not both")
        return self


class RunSection(_Section):
    protocol: Annotated[Protocol, Lowered] = "quenched"
    replicas: Annotated[Whole, Field(ge=1, le=10**7)] = 64
    equilibration: Annotated[Number, Field(ge=0)] | None = None
    duration: Positive | None = None
    sample_interval: Positive | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    amplitude: Positive | None = None
    omega: Sweep | None = None
    checkpoint_seconds: Positive = 600.0
    walltime: Annotated[Positive, BeforeValidator(_seconds)] | None = None
    keep_series: bool = False


class Job(_Section):
    network: NetworkSection = NetworkSection()
    dynamics: DynamicsSection = DynamicsSection()
    ensemble: EnsembleSection = EnsembleSection()
    run: RunSection = RunSection()

    def tables(self) -> dict[str, dict[str, Any]]:
        """As in a job file."""
        return self.model_dump(by_alias=True, exclude_none=True)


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
        lowered[name] = lower_keys(value, source, depth - 1) if nested else value
    return lowered


def job_keys() -> list[str]:
    return [
        f"{section}.{key}"
        for section, table in Job().model_dump(by_alias=True).items()
        for key in table
    ]


def _explain(fault: Any) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return _unknown(key, is_table=isinstance(fault["input"], dict))
    if fault["type"] == "model_type":
        return f"{key} must be a table: write [{key}] on a line of its own"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    if isinstance(fault["input"], dict):
        return f"[{key}]: {message}"
    return f"{key} = {fault['input']!r}: {message}"


def _unknown(key: str, *, is_table: bool) -> str:
    if is_table and "." not in key:
        nearest = difflib.get_close_matches(key, Job.model_fields, n=1, cutoff=0)[0]
        return f"unknown section [{key}]: did you mean [{nearest}]?"
    # By the last part, so that a key under the wrong heading is found too.
    known = {name.partition(".")[2]: name for name in job_keys()}
    nearest = difflib.get_close_matches(key.rpartition(".")[2], known, n=1, cutoff=0)[0]
    return f"unknown key {key}: did you mean {known[nearest]}?"
