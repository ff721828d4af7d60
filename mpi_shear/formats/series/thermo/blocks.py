"""The thermo blocks of a LAMMPS log, and the settings that each was run with."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mpi_shear.formats.series.dialect import Dialect
from mpi_shear.formats.series.thermo.layouts import RUN_ENDS, YAML_END, one_line_batches
from mpi_shear.formats.series.thermo.run_settings import RunSettings
from mpi_shear.formats.text import parse_number

_ABOVE_HEADER = ("Per MPI rank memory", "Memory usage per processor", "run ")
_BLOCK_MARKERS = (*RUN_ENDS, *_ABOVE_HEADER, YAML_END, "Step")
_ATOMS = re.compile(r"Loop time of .* with (\d{1,15}) atoms")
_FIRST_WORD = re.compile(r"\s*\S*")
_WORDS = Dialect()


@dataclass
class ThermoBlock:
    number: int
    names: tuple[str, ...]
    first_line: int
    last_line: int
    settings: RunSettings
    minimisation: bool
    step_width: int  # LAMMPS pads a leading step to this width, and fix print does not
    first_steps: list[float] = field(default_factory=list)  # up to four
    last_step: float | None = None
    atoms: int | None = None
    performance: str = ""  # the line of that name below the block

    @property
    def stride(self) -> float | None:
        """Steps between rows. The first and last rows of a run are written whatever the stride."""
        if len(self.first_steps) < 4:
            return self.settings.thermo_interval
        return max(0, self.first_steps[2] - self.first_steps[1]) or None

    def is_aligned(self, line: str) -> bool:
        first_word = _FIRST_WORD.match(line)
        return first_word is not None and first_word.end() >= self.step_width

    def is_row(self, line: str) -> bool:
        return self.is_aligned(line) and _holds_numbers(line, len(self.names))


@dataclass
class Log:
    blocks: list[ThermoBlock] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)  # LAMMPS's own, by line
    cut_off: bool = False


def scan_log(path: Path) -> Log:
    scanner = _Scanner()
    for batch in one_line_batches(path):
        skip = 0
        if (block := scanner.block) and len(block.first_steps) == 4:
            # In the middle of a long block, only the last row matters.
            text = "\n".join(batch.lines)
            if not any(marker in text for marker in _BLOCK_MARKERS):
                rows = reversed(range(len(batch.lines)))
                skip = next((i for i in rows if block.is_row(batch.lines[i])), 0)
        for number, line in enumerate(batch.lines[skip:], batch.first_line + skip):
            scanner.feed(number, line)
    scanner.log.cut_off = scanner.block is not None
    return scanner.log


def _holds_numbers(line: str, count: int) -> bool:
    words = line.split()
    return len(words) == count and all(map(_WORDS.is_number, words))


class _Scanner:
    """Follows a log line by line. Screen output, which echoes no commands, is read too."""

    def __init__(self) -> None:
        self.log = Log()
        self.block: ThermoBlock | None = None
        self._settings = RunSettings()
        self._header: tuple[str, ...] = ()
        self._header_is_next = False

    def feed(self, number: int, line: str) -> None:
        text = line.strip()
        if not text or text == "---" or text.startswith("WARNING"):
            return
        if self._header and _holds_numbers(text, len(self._header)):
            self._begin_block(number, line)
        self._header = ()
        if self.block and self.block.is_row(line):
            self._add_row(self.block, number, text)
        else:
            self._follow_text(number, text)

    def _begin_block(self, number: int, line: str) -> None:
        step = line.split()[0]
        padded = self._header[0] == "Step" and line[0].isspace()
        self.block = ThermoBlock(
            number=len(self.log.blocks) + 1,
            names=self._header,
            first_line=number,
            last_line=number,
            settings=self._settings.begin_run(),
            minimisation=self._settings.minimising,
            step_width=line.index(step) + len(step) if padded else 0,
        )
        self.log.blocks.append(self.block)

    def _add_row(self, block: ThermoBlock, number: int, line: str) -> None:
        block.last_line = number
        if "Step" in block.names:
            block.last_step = parse_number(line.split()[block.names.index("Step")])
            if len(block.first_steps) < 4:
                block.first_steps.append(block.last_step)

    def _follow_text(self, number: int, line: str) -> None:
        words = line.partition("#")[0].split()
        # Within a run, a line with such words is one of fix print.
        named = ("Step" in words or "Time" in words) and self.block is None
        if (named or self._header_is_next) and not any(map(_WORDS.is_number, words)):
            self._header = tuple(words)
        self._header_is_next = line.startswith(_ABOVE_HEADER)
        if self.log.blocks:
            self._follow_summary(self.log.blocks[-1], line)
        if line.startswith(RUN_ENDS) or line == YAML_END:
            self.block = None
        if line.startswith("ERROR"):
            self.log.errors[number] = re.sub(r"\s*\([^()]*:\d+\)$", "", line)[:200]
        elif line.startswith("LAMMPS (") or words == ["clear"]:
            self._settings = RunSettings.at_start()
        else:
            self._settings.follow(line)

    def _follow_summary(self, last: ThermoBlock, line: str) -> None:
        if line.startswith("Minimization stats"):
            last.minimisation = True
        elif line.startswith("Performance:"):
            last.performance = last.performance or line
        elif match := _ATOMS.match(line):
            last.atoms = last.atoms or int(match[1])
