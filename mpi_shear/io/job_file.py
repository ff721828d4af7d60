"""Job files, and the overrides given on the command line."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mpi_shear.errors import InputError
from mpi_shear.io.text import read_text
from mpi_shear.job import ALTERNATIVES, Job, lower_keys, parse_job

DATA = Path(__file__).parents[1] / "data"
DEFAULT_NETWORK = DATA / "plj256.data"
TEMPLATE = DATA / "job.toml"
LIMIT_BYTES = 16_000_000


def read_job(path: Path, overrides: Sequence[str] = ()) -> Job:
    """The job in a file, changed by `overrides` of the form section.key=value."""
    text = read_text(path, limit_bytes=LIMIT_BYTES)
    try:
        tables = lower_keys(tomllib.loads(text), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_syntax_error(text, error)}") from None
    network = tables.get("network")
    if isinstance(network, dict) and isinstance(network.get("file"), str):
        network["file"] = str((path.parent / Path(network["file"]).expanduser()).resolve())
    for override in overrides:
        _override(tables, override, path.parent)
    return parse_job(tables, f"{path} with --set" if overrides else str(path))


def _override(tables: dict[str, Any], override: str, job_folder: Path) -> None:
    match = re.fullmatch(r"\s*(\w+)\.(\w+)\s*=(.+)", override, re.DOTALL)
    if not match:
        raise InputError(f"--set {override}: write section.key=value, as in run.replicas=128")
    section, key, text = match[1].lower(), match[2].lower(), match[3].strip()
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        value = text  # shells eat quotes
    if (section, key) == ("network", "file") and isinstance(value, str):
        typed = Path(value).expanduser()
        beside_job = not typed.exists() and (job_folder / typed).exists()
        value = str((job_folder / typed if beside_job else typed).resolve())
    table = tables.setdefault(section, {})
    if isinstance(table, dict):  # otherwise the check of the whole job says what is wrong
        for pair in ALTERNATIVES:
            if key in pair:
                table.pop(pair[1 - pair.index(key)], None)
        table[key] = value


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
