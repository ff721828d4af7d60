"""What is to be said of a script: notes, and the things in it that cannot be simulated."""

from dataclasses import dataclass, field
from pathlib import Path

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.notes import WARNING

BY_LAMMPS = "To let LAMMPS run it, give the script as network.script (--script)"
_MOST_NAMED = 6


class Lacking(InputError):
    """A script needs forces or commands that only LAMMPS has. `what` lists them."""

    def __init__(self, message: str, what: str = "") -> None:
        super().__init__(message)
        self.what = what


@dataclass
class Findings:
    script: Path
    drop_terms: bool
    notes: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.notes.append(f"{WARNING}{text}")

    def refuse_lacking(self) -> None:
        if self.lacking and not self.drop_terms:
            what = listed(self.lacking)
            raise Lacking(
                f"{self.script} needs what cannot be simulated: {what}. {BY_LAMMPS}. To leave "
                "that out, which changes the system, set network.drop_terms = true or pass "
                "--drop-terms",
                what,
            )

    def closed(self) -> list[str]:
        """All notes."""
        self.refuse_lacking()
        if self.lacking:
            self.warn(f"dropped {listed(self.lacking)}: results are for the other forces alone")
        return list(dict.fromkeys(self.notes))


def listed(items: list[str]) -> str:
    items = list(dict.fromkeys(items))
    more = f"; and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return "; ".join(items[:_MOST_NAMED]) + more
