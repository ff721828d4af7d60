"""The syntax of a LAMMPS data file: a title, a header, and named tables of numbers."""

import itertools
import math
import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.vocabulary import plain_style
from mpi_shear.formats.text import open_text, parse_number

MAX_CHARACTERS = 2_000_000_000  # some 2 * 10^7 springs, each with a type of its own

TERMS = ("bond", "angle", "dihedral", "improper")
_COUNT_KEYWORDS = {
    *(f"{kind}s" for kind in ("atom", *TERMS)),
    *(f"{kind} types" for kind in ("atom", *TERMS)),
    *(f"extra {kind} per atom" for kind in (*TERMS, "special")),
    *("ellipsoids", "lines", "triangles", "bodies", "crossterms"),
}
_BOX_KEYWORDS = {
    **dict.fromkeys(("xlo xhi", "ylo yhi", "zlo zhi"), 2),
    **dict.fromkeys(("xy xz yz", "avec", "bvec", "cvec", "abc origin"), 3),
}
# Rows that start with a type label also hold a number, so words alone make a heading.
_HEADING = re.compile(r"\n[ \t]*([A-Za-z][A-Za-z \t]*(?:13[A-Za-z \t]+)?)(?:#(.*))?(?=\n|\Z)")
_ROW = re.compile(r"^[^\S\n]*[^\s#]", re.MULTILINE)
_USUAL = re.compile(rf"(atom|{'|'.join(TERMS)})s|masses|velocities|.* (coeffs|labels)", re.I)
_SYSTEMS = "lj|real|metal|si|cgs|electron|micro|nano"
_TITLE_UNITS = re.compile(rf"\bunits?\b[\s=:]*({_SYSTEMS})\b|\b({_SYSTEMS}) units\b", re.IGNORECASE)
_OTHER_FILES = {
    r"\AITEM: ": "a LAMMPS dump, which lacks bonds and masses. Give a file from write_data",
    r"\ALAMMPS \(\d+ \w+ \d+": "a LAMMPS log. Give a file from write_data",
    r"(?m)^[ \t]*(read_data|read_restart|pair_coeff|bond_coeff)[ \t]": (
        "a LAMMPS input script. Give that as network.force_field (--force-field)"
    ),
}


@dataclass(frozen=True)
class Section:
    """One table. `body` starts with the end of the heading, which is line `line` of the file."""

    path: Path
    name: str
    comment: str
    line: int
    body: str

    @property
    def hint(self) -> str:
        """The comment's first word, where LAMMPS names the style, less any accelerator suffix."""
        words = [word for word in self.comment.lower().split() if not word.endswith("_style")]
        return plain_style(words[0]) if words else ""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the words of each row."""
        for number, line in enumerate(self.body.split("\n"), self.line):
            if words := line.partition("#")[0].split():
                yield number, words

    def length(self) -> int:
        return len(_ROW.findall(self.body))

    def error(self, problem: str, row: int | None = None) -> InputError:
        """An error at the heading, or at a row counted from 0."""
        line = self.line if row is None else next(itertools.islice(self.rows(), row, None))[0]
        return InputError(f"{self.path}, line {line}: {problem}")

    def table(self, labels: Mapping[str, int] | None = None, label_column: int = 0) -> Floats:
        """All rows as finite numbers, with the type labels of one column looked up."""
        try:
            table = np.loadtxt(self.body.split("\n"), ndmin=2)
            if np.isfinite(table).all():
                return table
        except ValueError:
            pass  # labels, Fortran exponents or a fault: the slow way tells which
        return self._table_by_rows(labels or {}, label_column)

    def whole(self, column: Floats, what: str) -> Integers:
        """A column of ids or types."""
        bad = np.flatnonzero((column != np.rint(column)) | (column < 1) | (column >= 2.0**53))
        if bad.size:
            raise self.error(
                f"the {what} must be a whole number from 1 up, not {column[bad[0]]:g}: "
                f"check the columns of {self.name}",
                bad[0],
            )
        return column.astype(np.int64)

    def refuse_stray(self, line: int, words: list[str], labels: Container[str]) -> None:
        if words[0] not in labels and not any(map(str.isdecimal, words[0])):
            raise InputError(
                f"{self.path}, line {line}: {' '.join(words)[:60]!r} is no row of {self.name}, "
                "nor a heading: remove the line, or start it with #"
            )

    def _table_by_rows(self, labels: Mapping[str, int], label_column: int) -> Floats:
        table: list[list[float]] = []
        for line, words in self.rows():
            self.refuse_stray(line, words, labels)
            if table and len(words) != len(table[0]):
                raise InputError(
                    f"{self.path}, line {line}: this row of {self.name} has {len(words)} values "
                    f"and the first has {len(table[0])}: complete {' '.join(words)[:60]!r}, or "
                    "copy the file again if it was cut short"
                )
            if label_column < len(words) and words[label_column] in labels:
                words[label_column] = str(labels[words[label_column]])
            table.append([finite_number(word, self.path, line) for word in words])
        return np.array(table)


@dataclass(frozen=True)
class DataFile:
    """`header` maps a keyword to its numbers. `sections` leaves out the empty ones."""

    path: Path
    title: str
    header: dict[str, list[float]]
    sections: list[Section]
    last_line_open: bool

    @property
    def units(self) -> str | None:
        """As the title states them."""
        match = _TITLE_UNITS.search(self.title)
        return match and (match[1] or match[2]).lower()

    def count(self, keyword: str) -> int:
        return int(self.header.get(keyword, [0])[0])

    def named(self, name: str) -> list[Section]:
        return [section for section in self.sections if section.name.lower() == name.lower()]

    def coefficients(self, kind: str) -> list[Section]:
        """The Coeffs sections of pairs, bonds, angles and so on."""
        names = ("pair coeffs", "pairij coeffs") if kind == "pair" else (f"{kind} coeffs",)
        return [section for section in self.sections if section.name.lower() in names]

    def refuse_strays(self) -> None:
        """A line that is neither a row nor a heading explains a wrong count, or a lost section."""
        labels = {label for kind in ("atom", *TERMS) for label in self.labels(kind)}
        for section in filter(lambda section: _USUAL.fullmatch(section.name), self.sections):
            for line, words in section.rows():
                section.refuse_stray(line, words, labels)

    def check_length(self, section: Section, keyword: str) -> None:
        rows, claimed = section.length(), self.count(keyword)
        if rows != claimed:
            self.refuse_strays()
            for other in self.sections[self.sections.index(section) + 1 :][:1]:
                if rows < claimed == rows + other.length() and not _USUAL.fullmatch(other.name):
                    raise other.error(f"{other.name!r} interrupts {section.name}: remove the line")
            fix = "the file is cut short, or the header is wrong"
            raise section.error(
                f"{section.name} has {rows} rows, but the header says {claimed} {keyword}: "
                f"{fix if rows < claimed else 'correct the header'}"
            )

    def labels(self, kind: str) -> dict[str, int]:
        """The number of each type label of atoms, bonds, angles and so on."""
        labels: dict[str, int] = {}
        for section in self.named(f"{kind} type labels"):
            for row, (_, words) in enumerate(section.rows()):
                if len(words) != 2 or not words[0].isdecimal():
                    raise section.error("expected a type number and its label", row)
                if labels.setdefault(words[1], int(words[0])) != int(words[0]):
                    raise section.error(f"two types have the label {words[1]}: rename one", row)
        return labels


def read_sections(path: Path, notes: list[str]) -> DataFile:
    """Split a file. Nothing is ever allocated on the word of its header."""
    text = _read_text(path)
    headings = list(_HEADING.finditer(text))
    ends = [heading.start() for heading in headings] + [len(text)]
    try:
        header = _parse_header(path, text[: ends[0]], notes)
        if "atoms" not in header:
            before = f" before {headings[0][1].strip()[:60]!r}" if headings else ""
            raise InputError(
                f"{path} is not a LAMMPS data file: it has no line such as '100 atoms'{before}. "
                "The first line is a title and is skipped; start any other text with #"
            )
    except InputError:
        for pattern, what in _OTHER_FILES.items():
            if re.search(pattern, text):
                raise InputError(f"{path} is not a LAMMPS data file, but {what}") from None
        raise
    sections = []
    line = text.count("\n", 0, ends[0]) + 2
    for heading, end in zip(headings, ends[1:], strict=True):
        body = text[heading.end() : end]
        if _ROW.search(body):
            name = " ".join(heading[1].split())
            sections.append(Section(path, name, heading[2] or "", line, body))
        line += body.count("\n") + 1
    last_line = text[text.rfind("\n") + 1 :]
    last_line_open = bool(last_line[-1:].strip()) and "#" not in last_line
    return DataFile(path, text[: text.find("\n")], header, sections, last_line_open)


def finite_number(word: str, path: Path, line: int) -> float:
    try:
        value = parse_number(word)
    except ValueError:
        fix = "write a decimal point" if "," in word else "correct it, or declare it as a label"
        raise InputError(f"{path}, line {line}: {word[:40]!r} is not a number: {fix}") from None
    if not math.isfinite(value):
        raise InputError(f"{path}, line {line}: {word!r} is not a finite number: correct it")
    return value


def _read_text(path: Path) -> str:
    pieces, size = [], 0
    with open_text(path) as stream:
        while piece := stream.read(1 << 24):
            size += len(piece)
            if size > MAX_CHARACTERS:
                raise InputError(f"{path} holds over 2 GB of text: give the network as .npz")
            pieces.append(piece)
    return "".join(pieces).replace("\N{NO-BREAK SPACE}", " ")


def _parse_header(path: Path, text: str, notes: list[str]) -> dict[str, list[float]]:
    header: dict[str, list[float]] = {}
    for line, content in enumerate(text.split("\n")[1:], 2):  # the first line is a title
        words = content.partition("#")[0].split()
        if not words:
            continue
        values = list(itertools.takewhile(lambda word: not word[0].isalpha(), words))
        keyword = _keyword([word.lower() for word in words[len(values) :]])
        if len(values) != (1 if keyword in _COUNT_KEYWORDS else _BOX_KEYWORDS.get(keyword)):
            raise InputError(
                f"{path}, line {line}: {content.strip()[:60]!r} is no header line of a LAMMPS "
                "data file, such as '100 atoms' or '0 10 xlo xhi': correct it, or start it with #"
            )
        numbers = [finite_number(word, path, line) for word in values]
        if keyword in _COUNT_KEYWORDS and (numbers[0] < 0 or not numbers[0].is_integer()):
            raise InputError(f"{path}, line {line}: the count of {keyword} must be a whole number")
        if header.get(keyword, numbers) != numbers:
            notes.append(f"'{keyword}' has conflicting values: line {line} counts, as in LAMMPS")
        header[keyword] = numbers
    return header


def _keyword(words: list[str]) -> str:
    """LAMMPS ignores the words that follow it."""
    starts = (" ".join(words[:count]) for count in range(1, 5))
    return next((start for start in starts if start in {*_COUNT_KEYWORDS, *_BOX_KEYWORDS}), "")
