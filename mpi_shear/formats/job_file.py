"""Job files, and the overrides given on the command line."""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mpi_shear.errors import InputError
from mpi_shear.formats.text import parse_number, read_text
from mpi_shear.job import ALTERNATIVES, Job, job_keys, lower_keys, parse_job, unknown_key

DATA = Path(__file__).parents[1] / "data"
DEFAULT_NETWORK = DATA / "plj256.data"
TEMPLATE = DATA / "job.toml"
LIMIT_BYTES = 16_000_000
FILE_KEYS = ("file", "force_field", "script")
_TABLE_KEYS = ("run.target_error", "network.variables", "network.bond_coeffs")


def read_job(path: Path, overrides: Sequence[str] = ()) -> Job:
    """The job in a file, changed by `overrides` of the form section.key=value."""
    text = read_text(path, limit_bytes=LIMIT_BYTES)
    if not (text.strip() or overrides):  # what a failed copy leaves would run as the default job
        raise InputError(f"{path} is empty: copy it again, or start from `mpi-shear init`")
    try:
        tables = lower_keys(tomllib.loads(text), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_syntax_error(text, error)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a value is far too long or too deeply nested") from None
    typed = [apply_override(tables, override) for override in overrides]
    job = parse_job(tables, job_name(path, overrides))
    found = {
        key: _located(name, path.parent, typed=f"network.{key}" in typed)
        for key in FILE_KEYS
        if (name := getattr(job.network, key))
    }
    return job.model_copy(update={"network": job.network.model_copy(update=found)})


def _located(name: str, folder: Path, *, typed: bool) -> str:
    """A name typed in the shell is looked for where the shell would complete it, first."""
    name = os.path.expanduser(name)
    if not typed or (not os.path.exists(name) and os.path.exists(folder / name)):
        name = str(folder / name)
    return os.path.realpath(name)


def job_name(path: Path, overrides: Sequence[str]) -> str:
    """For messages."""
    return f"{path} with --set" if overrides else str(path)


def apply_override(tables: dict[str, Any], override: str) -> str:
    """Set one key, or one entry of a key that is a table, and return the key's name."""
    name, _, text = (part.strip() for part in override.partition("="))
    if not (name and text):
        raise InputError(f"--set {override}: write section.key=value, as in run.replicas=128")
    whole = ".".join(name.lower().split(".")[:2])
    entry = "".join(name.split(".", 2)[2:])
    if name.count(".") != 1 and not (entry and whole in _TABLE_KEYS):
        if whole in job_keys():
            raise InputError(f"--set {override}: write {whole}=value, as this names no entry of it")
        raise InputError(f"--set {override}: {unknown_key(name.lower())}")
    section, key = whole.split(".")
    value = _typed_value(text)
    if entry and key == "variables" and text[0] not in "\"'":
        value = text  # as after -var, so that 007 and true stay what they are
    if key in FILE_KEYS and not isinstance(value, str):
        value = text
    table = tables.setdefault(section, {})
    if isinstance(table, dict):  # otherwise the check of the whole job says what is wrong
        for pair in ALTERNATIVES:
            if key in pair:
                table.pop(pair[1 - pair.index(key)], None)
        table[key] = _with_entry(table.get(key), key, entry, value) if entry else value
    return whole


def _with_entry(entries: Any, key: str, name: str, value: Any) -> dict[str, Any]:
    """The names of scalars have no letter case, unlike those of variables and of types."""
    entries = entries if isinstance(entries, dict) else {}
    if key == "target_error":
        name = next((each for each in entries if each.lower() == name.lower()), name)
    return entries | {name: value}


def _typed_value(text: str) -> Any:
    """TOML, or what a shell leaves of it: text without its quotes, and numbers such as .5."""
    for spelling in (text, text.lower()):
        with suppress(ValueError, RecursionError):
            (value,) = tomllib.loads(f"value = {spelling}").values()
            return value
    with suppress(ValueError):
        if text.startswith("[") and text.endswith("]"):
            return [parse_number(part) for part in text[1:-1].split(",")]
        return parse_number(text)
    return text


def _syntax_error(text: str, error: tomllib.TOMLDecodeError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    code = line.partition("#")[0]
    hints = {
        r"=\s*[-+]?\d+,\d": "write decimals with a point, and lists in [ ]",
        r"\d\.?[dD][-+]?\d": "write exponents with e",
        r"[=\s\[,-]\.\d|\d\.(?!\d)": "write a digit on both sides of the point",
        r"[\u2018\u2019\u201c\u201d]": 'use plain quotes, "',
        r"[^\x00-\x7f]": "the line has a character that is not ASCII: type it again",
        r"\\": "write paths with /, or put them in single quotes",
        r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
        r"=\s*[A-Za-z]": "put text in quotes",
        r"^[^=\[]*$": "write key = value, or start a comment with #",
    }
    hint = next((f"; {fix}" for pattern, fix in hints.items() if re.search(pattern, code)), "")
    return f"not valid TOML: {error}: {line.strip()[:80]!r}{hint}"
