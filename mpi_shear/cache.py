"""Files that spare work, which any number of processes may read and write at once.

An entry's name is a digest of all that it depends on, so there is no index to race for, and an
entry is never out of date. One that is missing or damaged is made again.
"""

import hashlib
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).parent
_CHECKSUM_BYTES = 32


def cache_folders() -> list[Path]:
    """Where entries are looked for. They are saved in the first of them that takes them."""
    folders = [Path(os.environ.get("NUMBA_CACHE_DIR") or PACKAGE / "kernels" / "__pycache__")]
    with suppress(RuntimeError):  # no home folder
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"))
    return [folder / "mpi-shear" for folder in folders]


def sources_digest(patterns: Iterable[str]) -> str:
    sources = sorted(source for pattern in patterns for source in PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def entry_name(kind: str, key: bytes) -> str:
    return f"{kind}-{hashlib.sha256(key).hexdigest()[:32]}"


def read_entry(name: str) -> bytes | None:
    for folder in cache_folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                return content
    return None


def write_entry(name: str, content: bytes, *, private: bool = False) -> None:
    """Where no folder takes it, nothing happens."""
    for folder in cache_folders():
        scratch = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            scratch.touch(mode=0o600 if private else 0o666)
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
            scratch.replace(folder / name)
            return
        except OSError:
            with suppress(OSError):
                scratch.unlink()


def keep_newest(kind: str, most_bytes: int) -> None:
    for folder in cache_folders():
        with suppress(OSError):  # another process may be doing the same
            entries = {path: path.stat() for path in folder.glob(f"{kind}-*")}
            held = 0
            for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
                held += entries[path].st_size
                if held > most_bytes:
                    path.unlink()
