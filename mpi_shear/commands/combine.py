"""`merge`, which pools the runs of one system or averages specimens."""

from collections.abc import Sequence
from pathlib import Path

from mpi_shear.commands.common import claimed
from mpi_shear.commands.inputs import spare
from mpi_shear.commands.merge import OtherPhysics, merge_files
from mpi_shear.commands.specimens import average_files, average_of, specimens_in
from mpi_shear.errors import InputError
from mpi_shear.storage.atomic import refuse_folder
from mpi_shear.waits import waiting


@waiting("merging")
def combine(paths: Sequence[Path], output: Path, *, samples: bool, overwrite: bool) -> None:
    for path in paths:
        refuse_folder(path)
    if samples:  # a pool keeps all that its files hold, but an average does not
        spare(paths, output)
    with claimed(output, overwrite):
        try:
            (average_files if samples else merge_files)(paths, output)
        except OtherPhysics as error:
            if samples or not _are_specimens(paths):
                raise
            raise InputError(
                f"{error}. To average different configurations of one material, pass --samples"
            ) from None


def _are_specimens(paths: Sequence[Path]) -> bool:
    try:
        average_of(specimens_in(paths))
    except InputError:
        return False
    return True
