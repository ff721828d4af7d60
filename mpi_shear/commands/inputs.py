"""Keeping a command's inputs safe from its output."""

import os
from collections.abc import Sequence
from pathlib import Path

from mpi_shear.errors import InputError
from mpi_shear.storage.atomic import refuse_folder


def spare(inputs: Sequence[Path], output: Path) -> None:
    """Not even --overwrite may replace a folder, or what the output is made from."""
    refuse_folder(output)
    if os.path.realpath(output) in map(os.path.realpath, inputs):
        raise InputError(f"{output} is an input as well: choose another output")
