"""What `pair_modify`, `special_bonds` and `neigh_modify` do to pairs."""

from dataclasses import dataclass

from mpi_shear.formats.lammps.fields.declarations import Declaration, Part
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import plain_style

Weights = tuple[float, float, float]

_NAMED_WEIGHTS = {
    "fene": (0.0, 1.0, 1.0),
    "amber": (0.0, 0.0, 0.5),
    "charmm": (0.0, 0.0, 0.0),
    "dreiding": (0.0, 0.0, 1.0),
}
# With the number of their values.
_PASSIVE_MODIFIERS = {
    **dict.fromkeys(("table", "table/disp", "tabinner", "tabinner/disp"), 1),
    "compute/tally": 1,
    "neigh/trim": 1,
    "nofdotr": 0,
}
_EXCLUSIONS = ("type", "group", "molecule", "molecule/intra", "molecule/inter")


@dataclass
class Modifiers:
    mix: str = "geometric"
    shift: bool = False
    tail: bool = False
    compute: bool = True
    special: Weights | None = None


def modifiers_of(declaration: Declaration, part: Part) -> Modifiers:
    found = Modifiers()
    for command in declaration.modifiers:
        index = 1
        if command.word(1) == "pair":
            index = 4 if command.word(3).isdecimal() else 3
            copy = command.words[3] if index == 4 else "0"
            if (plain_style(command.word(2)), copy) != (part.name, str(part.copy)):
                continue
        while index < len(command.words):
            keyword = command.word(index)
            if keyword == "mix":
                found.mix = command.choice(index + 1, "geometric", "arithmetic", "sixthpower")
            elif keyword in ("shift", "tail", "compute"):
                setattr(found, keyword, command.flag(index + 1))
            elif keyword == "special":
                if command.choice(index + 1, "lj", "lj/coul", "coul") != "coul":
                    found.special = _weights(command, index + 2)
                index += 3
            elif keyword not in _PASSIVE_MODIFIERS:
                raise command.error(f"pair_modify has no keyword {keyword[:40]!r}")
            index += 1 + _PASSIVE_MODIFIERS.get(keyword, 1)
    return found


def special_weights(command: Command | None) -> tuple[Weights, set[str]]:
    """Also whether they hold only within "angle"s or "dihedral"s. Each command starts afresh."""
    weights, within, index = _NAMED_WEIGHTS["charmm"], set[str](), 1
    while command and index < max(2, len(command.words)):
        keyword = command.word(index)
        if keyword in _NAMED_WEIGHTS:
            weights, index = _NAMED_WEIGHTS[keyword], index + 1
        elif keyword in ("lj", "lj/coul", "coul"):
            weights = weights if keyword == "coul" else _weights(command, index + 1)
            index += 4
        elif index == 1 and keyword[:1].isdecimal():  # the oldest form has no keyword
            weights, index = _weights(command, 1), 4
        elif keyword in ("angle", "dihedral"):
            within = within | {keyword} if command.flag(index + 1) else within - {keyword}
            index += 2
        elif keyword in ("extra", "one/five"):
            index += 2
        else:
            raise command.error(f"special_bonds has no keyword {keyword[:40]!r}")
    return weights, within


def excluded_types(state: ScriptState) -> list[tuple[int, int]]:
    """The pairs of types that `neigh_modify` switches off. Its other exclusions are lacking."""
    pairs, others, included = list[tuple[int, int]](), list[str](), list[str]()
    labels, types = state.labels["atom"], state.types["atom"]
    for command in state.exclusions:
        for index, word in enumerate(command.words):
            if word == "include":
                included = [] if command.word(index + 1) == "all" else [command.cited()]
            elif word != "exclude":
                continue
            elif (style := command.choice(index + 1, "none", *_EXCLUSIONS)) == "none":
                pairs, others = [], []
            elif style == "type":
                i, j = (command.span(index + n, labels, types, "atom type")[0] for n in (2, 3))
                pairs.append((i, j))
            else:
                others.append(command.cited())
    state.findings.lacking += [f"the exclusion of pairs by {each}" for each in others + included]
    return pairs


def _weights(command: Command, start: int) -> Weights:
    near, middle, far = (command.number(command.word(start + n)) for n in range(3))
    if not all(0 <= weight <= 1 for weight in (near, middle, far)):
        raise command.error("the weights must lie between 0 and 1")
    return near, middle, far
