"""The syntax of a script: continued lines, comments, quotes, and where variables go."""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import GAP, Command, Unknown
from mpi_shear.formats.text import read_text

MAX_BYTES = 50_000_000
MAX_LINE = 100_000

_QUOTED = r'"""(?s:.*?)"""|"[^"]*"|' r"'[^']*'"
_QUOTE_OR_COMMENT = re.compile(rf"{_QUOTED}|(?P<comment>#)")
_QUOTE_OR_VARIABLE = re.compile(rf"{_QUOTED}|(?P<variable>\$)")
_WORD = re.compile(rf"({_QUOTED})(?=\s|\Z)|\S+")
_BRACKET = re.compile(r"[()]")
# What word processors and web pages put in, which LAMMPS also turns back.
_PLAIN = str.maketrans(
    "\u2018\u2019\u201c\u201d\u2212\u2013" + GAP, "''\"\"--?", "\u200b\u2060\u2063\ufeff"
)

# Takes "x", "{name}" or "(formula)".
LookUp = Callable[[str], str]


def read_lines(path: Path) -> list[tuple[str, str]]:
    """The place and the text of each command, without comments."""
    text = read_text(path, limit_bytes=MAX_BYTES).translate(_PLAIN)
    lines, pieces, start, triples = [], list[str](), 1, 0
    for number, line in enumerate([*text.split("\n"), ""], 1):
        start = start if pieces else number
        triples += line.count('"""')
        if line.rstrip().endswith("&"):  # even in a comment, as in LAMMPS
            pieces.append(line.rstrip()[:-1])
        elif triples % 2:
            pieces.append(f"{line}\n")
        else:
            place, whole = f"{path}, line {start}", "".join([*pieces, line])
            if len(whole) > MAX_LINE:
                raise InputError(f"{place}: the line is too long for a script: is it one?")
            if command := _without_comment(whole).strip():
                lines.append((place, command))
            pieces = []
    if pieces:
        raise InputError(f'{path}, line {start}: this """ is never closed: add the second')
    return lines


def parse(place: str, text: str, look_up: LookUp) -> Command:
    text, gap = substitute(place, _without_comment(text), look_up)
    if '"' not in text and "'" not in text:
        # Shared words halve the memory of a script with a line for each pair of types.
        return Command(place, tuple(map(sys.intern, text.split())), gap)
    for match in _WORD.finditer(text):
        if not match[1] and match[0][0] in "\"'":
            raise InputError(
                f"{place}: the quote at {match[0][:40]!r} is not closed, or no space follows it"
            )
    return Command(place, tuple(map(_unquoted, _WORD.finditer(text))), gap)


def echoed_words(line: str) -> list[str]:
    """Split a line of a log. One with a variable gives no words: it is echoed again without."""
    text = _without_comment(line)
    if any(match["variable"] for match in _QUOTE_OR_VARIABLE.finditer(text)):
        return []
    return list(map(_unquoted, _WORD.finditer(text)))


def substitute(place: str, text: str, look_up: LookUp) -> tuple[str, str]:
    """Put in the variables outside quotes. Also say why the first that left a GAP did so."""
    if "$" not in text:
        return text, ""
    pieces, done, size, gap = [], 0, len(text), ""
    while match := _QUOTE_OR_VARIABLE.search(text, done):
        if not match["variable"]:
            pieces.append(text[done : match.end()])
            done = match.end()
            continue
        end = _end_of_reference(place, text, match.end())
        try:
            value = look_up(text[match.end() : end])
        except Unknown as cause:
            value, gap = GAP, gap or str(cause)
        if (size := size + len(value)) > 2 * MAX_LINE:
            raise InputError(f"{place}: the variables make this line too long: check them")
        pieces += [text[done : match.start()], value]
        done = end
    return "".join([*pieces, text[done:]]), gap


def _end_of_reference(place: str, text: str, start: int) -> int:
    opening = text[start : start + 1]
    if opening == "{" and (end := text.find("}", start)) > 0:
        return end + 1
    if opening == "(":
        depth = 0
        for bracket in _BRACKET.finditer(text, start):
            depth += 1 if bracket[0] == "(" else -1
            if depth == 0:
                return bracket.end()
    if opening in ("{", "("):
        raise InputError(f"{place}: ${opening} is not closed: add the bracket")
    return start + 1


def _unquoted(word: re.Match[str]) -> str:
    marks = 3 if word[0].startswith('"""') else 1
    return word[0][marks:-marks] if word[1] else word[0]


def _without_comment(text: str) -> str:
    if "#" in text:
        for match in _QUOTE_OR_COMMENT.finditer(text):
            if match["comment"]:
                return text[: match.start()]
    return text
