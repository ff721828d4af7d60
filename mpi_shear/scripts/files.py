"""The files that a script names, and the copies in the scratch folder that stand for them."""

import bz2
import gzip
import hashlib
import lzma
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.scripts.allowed import PLAIN_NAME, is_path

_UNPACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress, ".lzma": lzma.decompress
}  # fmt: skip


class Files:
    """`home` is where relative names start. `digests` are of the user's files, as they are read."""

    def __init__(self, home: Path, scratch: Path) -> None:
        self.home, self.scratch = home.absolute(), scratch
        self.digests: dict[Path, str] = {}
        self.copies: dict[str, Path] = {}  # the original of each, by its name
        self._written: dict[Path, str] = {}

    def output(self, word: str) -> str:
        """Return the name under which the script writes this file, and may read it again."""
        return self._written.setdefault(self._path(word), f"mpi-shear-{len(self._written)}.out")

    def source(self, command: Command, word: str) -> Path:
        """Find a file that must be there. A * stands for the largest step, as in LAMMPS."""
        path = self._path(word)
        if "*" in path.name:
            pattern = re.escape(str(path)).replace(r"\*", r"(\d+)", 1)
            for paths in self._written, path.parent.glob("*"):
                if steps := {int(m[1]): p for p in paths if (m := re.fullmatch(pattern, str(p)))}:
                    path = steps[max(steps)]
                    break
        if path in self._written:
            path = self.scratch / self._written[path]
            if not path.exists():
                raise command.error(f"the command that writes {word} was skipped")
        if not os.path.isfile(path):
            raise command.error(f"cannot open {path}: there is no such file")
        return path

    def read(self, command: Command, path: Path) -> bytes:
        try:
            contents = _UNPACKERS.get(path.suffix, bytes)(path.read_bytes())
        except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
            raise command.error(f"cannot read {path}: {error}") from None
        if path.parent != self.scratch:
            self.digests[path] = hashlib.sha256(contents).hexdigest()
        return contents

    def hold(self, contents: bytes) -> str:
        """Return the name of a file with these contents, for a command that reads it at once."""
        (self.scratch / "mpi-shear.in").write_bytes(contents)
        return "mpi-shear.in"

    def staged(self, command: Command, word: str) -> str:
        """Return what LAMMPS is told for a word that may be the name of a file.

        A plain name is kept, so that no harm is done if a file is named like an element.
        """
        if re.fullmatch(r"[-+.\d*e]*", word):
            return word
        path, base = self._path(word), os.path.basename(word)
        places = [self.scratch / self._written[path] if path in self._written else path]
        if potentials := os.environ.get("LAMMPS_POTENTIALS"):
            places += [Path(folder, base) for folder in potentials.split(os.pathsep)]
        name = re.sub(r"[^\w.+-]", "_", base, flags=re.ASCII)[-100:]
        name = name.rpartition(".")[0].replace(".", "_") if is_path(name) else name
        if not (found := next(filter(os.path.isfile, places), None)):
            # LAMMPS says that it is missing, or writes it in the scratch folder.
            return f"_{name}" if is_path(word) else word
        if name != word or not PLAIN_NAME.fullmatch(name) or self.copies.get(name, found) != found:
            earlier = (copy for copy, original in self.copies.items() if original == found)
            name = next(earlier, f"{len(self.copies)}_{name}")
        self.copies[name] = found
        (self.scratch / name).write_bytes(self.read(command, found))
        return name

    def _path(self, word: str) -> Path:
        path = self.home / word
        # A folder that `shell mkdir` was to make is not there to be left by "..".
        return Path(os.path.realpath(path.parent), path.name)
