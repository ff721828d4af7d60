"""The folder OUT.h5.checkpoint, from which a run is continued or extended.

    study.h5           the resolved job and the network, as a result without samples
    unfinished         present while OUT.h5 lags behind the folder; it identifies that OUT.h5
    looks.json         with a target error, what the run found at each of its durations
    P-A-B.h5           rows A up to B of state point P
    P-A-B.series       their samples, if they are kept: float64 (sample, row, channel, 2)

Each batch has its own file, replaced atomically by whichever rank works on it. Checkpoints
therefore need no agreement between ranks, and do not depend on how many there are.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mpi_shear.arrays import Array, Floats
from mpi_shear.dynamics.work import Item, Saved
from mpi_shear.errors import InputError
from mpi_shear.statistics.accumulators import Rows
from mpi_shear.storage.atomic import replacing
from mpi_shear.storage.hdf5 import creating, read_datasets, reading
from mpi_shear.storage.series_files import SeriesFile
from mpi_shear.storage.streams import StaleView, opened, patiently

_BATCH = re.compile(r"(\d+)-(\d+)-(\d+)\.h5")
_BATCH_OR_SERIES = re.compile(r"\d+-\d+-\d+\.(h5|series)")
_SCRATCH = re.compile(r"\..+\.[0-9a-f]{12}\.tmp")
_STAMPED_BYTES = 1 << 20
_MARKER_BYTES = 256
_CHUNK_BYTES = 1 << 26
_ABSENT = "absent"


class Look(NamedTuple):
    """What a run with a target error found at one duration, and what it made of that."""

    replicas: int
    duration: float
    errors: dict[str, float]  # by "point/name", where the run was not too short to trust them
    standing: str  # the errors beside their targets, in words
    following: float  # the next duration, or 0 if the run ends here
    goal: float  # the duration at which it is expected to end


class Checkpoints:
    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = output.with_name(f"{output.name}.checkpoint")
        self.study_path = self.folder / "study.h5"
        self.marker = self.folder / "unfinished"
        self._looks = self.folder / "looks.json"

    def items(self) -> list[Item]:
        """The batches that have a checkpoint, in order."""
        names = os.listdir(self.folder) if self.folder.is_dir() else []
        found = sorted(
            tuple(map(int, match.groups())) for match in map(_BATCH.fullmatch, names) if match
        )
        return [Item(point, range(start, stop)) for point, start, stop in found]

    def is_ahead(self) -> bool:
        """Whether the folder holds more than the output does."""
        marked = self._marked()
        if not marked or not self.study_path.exists():
            return False
        # Another command may have replaced the output since the run was killed.
        return _stamp(self.output) in (_ABSENT, marked[0], _stamp(self.study_path))

    def mark_unfinished(self, *, may_overwrite: bool = False) -> None:
        leave = "overwrite" if may_overwrite or self.may_overwrite() else ""
        with replacing(self.marker) as scratch:
            scratch.write_text(f"{_stamp(self.output)} {leave}")

    def may_overwrite(self) -> bool:
        """Whether the unfinished run was told to replace the output that is there now."""
        return self._marked() == [_stamp(self.output), "overwrite"]

    def mark_published(self) -> None:
        self.marker.unlink()

    def claim_output(self) -> None:
        """Give a run in progress a file under its name, which other commands then respect."""
        if not self.output.exists():
            with replacing(self.output) as scratch:
                shutil.copyfile(self.study_path, scratch)

    def clear(self) -> None:
        """Forget an earlier run's batches. Files that are not ours stay."""
        self._looks.unlink(missing_ok=True)
        # Series last: a checkpoint without its series could not be continued.
        for path in sorted(self.folder.glob("*"), key=lambda path: path.suffix):
            if _BATCH_OR_SERIES.fullmatch(path.name):
                path.unlink()

    def looks_before(self, replicas: int, duration: float) -> list[Look]:
        """Return the looks at shorter runs of as many replicas, the shortest first."""
        try:
            looks = [Look(*each) for each in json.loads(self._looks.read_bytes())]
        except (FileNotFoundError, ValueError, TypeError):
            return []  # without them, a run only gives up later
        return [look for look in looks if look.replicas == replicas and look.duration < duration]

    def save_looks(self, looks: list[Look]) -> None:
        with replacing(self._looks) as scratch:
            scratch.write_text(json.dumps(looks))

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
                    checked = {"fletcher32": True, "chunks": _chunk(values)} if values.size else {}
                    group.create_dataset(key, data=values, **checked)

    @patiently
    def load(self, item: Item, step: int) -> Saved:
        """The checkpoint that is known to be at `step`, once this node sees it."""
        path = self._path(item)
        if not path.exists():
            raise StaleView(path, "it does not show on this node")
        with self._reading(item) as file:
            if (found := int(file.attrs["step"])) != step:
                raise StaleView(path, f"this node sees step {found}, and not {step}")
            return Saved(step, read_datasets(file["state"]), read_datasets(file["rows"]))

    @patiently
    def load_rows(self, item: Item, without: Container[str]) -> Rows:
        with self._reading(item) as file:
            return {name: data[()] for name, data in file["rows"].items() if name not in without}

    @patiently
    def load_series(self, item: Item, channels: int, start: int, stop: int) -> Floats:
        """Only as far as the checkpoint: a killed run leaves more in the file."""
        with self._reading(item) as file:
            saved = int(file["rows/samples"][0])
        return self.series(item, channels).read(min(start, saved), min(stop, saved))

    @patiently
    def step(self, item: Item) -> int:
        """How far a batch that has a checkpoint has come."""
        with self._reading(item) as file:
            return int(file.attrs["step"])

    def series(self, item: Item, channels: int) -> SeriesFile:
        path, shape = self._path(item), (len(item.rows), channels, 2)
        return SeriesFile(path.with_suffix(".series"), shape, remedy=_redo(path))

    def bytes_held(self) -> int:
        """By the batches."""
        paths = (path for path in self.folder.glob("*") if _BATCH_OR_SERIES.fullmatch(path.name))
        return sum(path.stat().st_size for path in paths)

    def _path(self, item: Item) -> Path:
        return self.folder / f"{item.point}-{item.rows.start}-{item.rows.stop}.h5"

    @patiently
    def _marked(self) -> list[str]:
        try:
            with opened(self.marker) as stream:
                text = bytearray(_MARKER_BYTES)
                return text[: stream.readinto(text)].decode(errors="replace").split()
        except InputError:
            return []

    @contextmanager
    def _reading(self, item: Item) -> Iterator[Any]:
        path = self._path(item)
        with reading(path, remedy=_redo(path)) as file:
            yield file


def _chunk(values: Array) -> tuple[int, ...]:
    """As large as is safe: small chunks are slow, and HDF5 takes none of 4 GB."""
    pieces = 1 + values.nbytes // _CHUNK_BYTES
    return (-(-len(values) // pieces), *values.shape[1:])


def _redo(path: Path) -> str:
    return f"Remove {path}, and --resume does that batch again"


@patiently
def _stamp(path: Path) -> str:
    """Tells files apart by both their ends. Unlike a date, that survives a copy to elsewhere."""
    try:
        with opened(path) as stream:
            size, digest = stream.seek(0, os.SEEK_END), hashlib.sha256()
            end = bytearray(min(size, _STAMPED_BYTES))
            for start in (0, size - len(end)):
                stream.seek(start)
                stream.readinto(end)
                digest.update(end)
            return f"{size}-{digest.hexdigest()}"
    except InputError:
        return _ABSENT
