"""The folder OUT.h5.checkpoint, from which a run is continued or extended.

    study.h5           the resolved job and the network, as a result without samples
    unfinished         present while OUT.h5 lags behind the folder
    P-A-B.h5           rows A up to B of state point P
    P-A-B.series       their samples, if they are kept: float64 (sample, row, channel, 2)

Each batch has its own file, replaced atomically by whichever rank works on it. Checkpoints
therefore need no agreement between ranks, and do not depend on how many there are.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.io.atomic import replacing
from mpi_shear.io.hdf5 import creating, read_datasets, reading
from mpi_shear.protocols.work import Item, Saved
from mpi_shear.statistics.accumulators import WORKING, Rows

_BATCH = re.compile(r"(\d+)-(\d+)-(\d+)\.h5")
_OURS = re.compile(r"study\.h5|unfinished|\d+-\d+-\d+\.(h5|series)")
_SCRATCH = re.compile(r"\..+\.[0-9a-f]{12}\.tmp")


class Checkpoints:
    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = output.with_name(f"{output.name}.checkpoint")
        self.study_path = self.folder / "study.h5"
        self.marker = self.folder / "unfinished"

    def items(self) -> list[Item]:
        """The batches that have a checkpoint, in order."""
        names = os.listdir(self.folder) if self.folder.is_dir() else []
        found = sorted(
            tuple(map(int, match.groups())) for match in map(_BATCH.fullmatch, names) if match
        )
        return [Item(point, range(start, stop)) for point, start, stop in found]

    def is_ahead(self) -> bool:
        """Whether the folder holds more than the output does."""
        if not self.marker.exists():
            return False
        # Another command may have replaced the output since the run was killed.
        return (
            not self.output.exists() or self.output.stat().st_mtime <= self.marker.stat().st_mtime
        )

    def mark_unfinished(self, *, may_overwrite: bool = False) -> None:
        self.marker.write_text("overwrite" if may_overwrite or self.may_overwrite() else "")

    def may_overwrite(self) -> bool:
        """Whether the unfinished run was told to replace the output that is there now."""
        return self.is_ahead() and self.marker.read_text() == "overwrite"

    def mark_published(self) -> None:
        self.marker.unlink()

    def clear(self) -> None:
        """Forget an earlier run. Files that are not ours stay."""
        for path in sorted(self.folder.glob("*")):  # the batches go before their study
            if _OURS.fullmatch(path.name):
                path.unlink()

    def remove_scratch_files(self) -> None:
        """Those that a killed run left. Only the holder of the output's lock may call this."""
        beside = [p for p in self.output.parent.iterdir() if p.name[:-17] == f".{self.output.name}"]
        for path in [*self.folder.glob(".*.tmp"), *beside]:
            if _SCRATCH.fullmatch(path.name):
                with suppress(OSError):
                    path.unlink()

    def save(self, item: Item, saved: Saved) -> None:
        with replacing(self._path(item)) as scratch, creating(scratch) as file:
            file.attrs["step"] = saved.step
            for name, arrays in (("state", saved.state), ("rows", saved.rows)):
                group = file.create_group(name)
                for key, values in arrays.items():
                    # With a checksum, a damaged file is refused instead of continued.
                    group.create_dataset(key, data=values, fletcher32=bool(values.size))

    def load(self, item: Item) -> Saved:
        with reading(self._path(item)) as file:
            return Saved(
                int(file.attrs["step"]), read_datasets(file["state"]), read_datasets(file["rows"])
            )

    def load_rows(self, item: Item) -> Rows:
        """What a result keeps of a batch."""
        with reading(self._path(item)) as file:
            return {name: data[()] for name, data in file["rows"].items() if name not in WORKING}

    def step(self, item: Item) -> int:
        """How far a batch has come. 0 if it has no checkpoint."""
        if not self._path(item).exists():
            return 0
        with reading(self._path(item)) as file:
            return int(file.attrs["step"])

    def refresh(self) -> None:
        """Make an NFS client look again at what other nodes have written."""
        with suppress(OSError):
            os.utime(self.folder)

    def series(self, item: Item, channels: int) -> "SeriesFile":
        return SeriesFile(self._path(item).with_suffix(".series"), (len(item.rows), channels, 2))

    def _path(self, item: Item) -> Path:
        return self.folder / f"{item.point}-{item.rows.start}-{item.rows.stop}.h5"


class SeriesFile:
    """A batch's samples. It only grows, so a checkpoint costs no copy of it."""

    def __init__(self, path: Path, sample_shape: tuple[int, ...]) -> None:
        self._path, self._shape = path, sample_shape
        self._sample_bytes = 8 * int(np.prod(sample_shape))

    def keep_first(self, samples: int) -> None:
        """Drop what was written after the checkpoint."""
        with self._path.open("ab") as stream:
            if stream.tell() < samples * self._sample_bytes:
                raise InputError(f"{self._path} is cut short: start again with --overwrite")
            stream.truncate(samples * self._sample_bytes)

    def append(self, samples: Floats) -> None:
        with self._path.open("ab") as stream:
            stream.write(samples.astype("<f8").tobytes())

    def flush(self) -> None:
        with self._path.open("ab") as stream:
            os.fsync(stream.fileno())

    def read(self, start: int, stop: int) -> Floats:
        """As (row, channel, sample, 2). It may hold fewer samples than were asked for."""
        with self._path.open("rb") as stream:
            stream.seek(start * self._sample_bytes)
            data = stream.read((stop - start) * self._sample_bytes)
        return np.frombuffer(data, "<f8").reshape(-1, *self._shape).transpose(1, 2, 0, 3)
