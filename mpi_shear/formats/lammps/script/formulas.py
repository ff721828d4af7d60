"""The formulas of equal-style variables, and the conditions of `if`.

In LAMMPS every binary operator binds to the left and a sign binds tightest: -2^2 is 4 and 2^3^2
is 64.
"""

import math
import operator
import re
from collections.abc import Callable
from typing import Any, Protocol

from mpi_shear.formats.lammps.script.command import Unknown

_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "||": (1, lambda a, b: bool(a) or bool(b)),
    "|^": (1, lambda a, b: bool(a) != bool(b)),
    "&&": (2, lambda a, b: bool(a) and bool(b)),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (4, operator.lt),
    "<=": (4, operator.le),
    ">": (4, operator.gt),
    ">=": (4, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "%": (6, math.fmod),
    "^": (7, math.pow),
}
_SIGN = 8
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "ceil", "floor", "atan2")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    "abs": abs,
    "ln": lambda x: math.log(x),
    "log": math.log10,
    "round": lambda x: math.floor(x) + (x - math.floor(x) >= 0.5),
    "sign": lambda x: 1 if x >= 0 else -1,
    "ternary": lambda test, yes, no: yes if test else no,
}
_CONSTANTS = {"PI": math.pi, "on": 1, "true": 1, "yes": 1, "off": 0, "false": 0, "no": 0}
_CONSTANTS["version"] = 20250722  # of the LAMMPS whose meaning is followed
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SYMBOL = r"\|\||\|\^|&&|[=!<>]=|\S"
_FORMULA_TOKEN = re.compile(rf"{_NUMBER}|[A-Za-z]\w*|{_SYMBOL}")
_CONDITION_TOKEN = re.compile(rf"{_NUMBER}|[A-Za-z][\w/.-]*|{_SYMBOL}")


class Scope(Protocol):
    timestep: float  # NaN if it is not known

    def number(self, name: str) -> float: ...
    def __contains__(self, name: str) -> bool: ...


def evaluate(formula: str, scope: Scope) -> float:
    """Whatever keeps the formula from giving a number is raised as Unknown."""
    return float(_Formula(formula, _FORMULA_TOKEN, scope).result())


def holds(condition: str, scope: Scope) -> bool:
    """In a condition, a word is a string."""
    value = _Condition(condition, _CONDITION_TOKEN, scope).result()
    if isinstance(value, str):
        raise Unknown(f"the condition {condition[:60]!r} compares nothing: correct it")
    return bool(value)


class _Formula:
    def __init__(self, text: str, token: re.Pattern[str], scope: Scope) -> None:
        self.text = text[:60]
        self.tokens = ["", *reversed(token.findall(text))]
        self.scope = scope

    def result(self) -> float | str:
        try:
            value = self.expression(0)
            self.expect("")
        except (ArithmeticError, ValueError, TypeError) as error:
            raise Unknown(f"{self.text!r} has no value ({error}): correct it") from None
        except RecursionError:
            raise Unknown(f"{self.text!r} is nested too deeply: simplify it") from None
        return value

    def expression(self, above: int) -> float | str:
        value = self.operand()
        while self.tokens[-1] in _OPERATORS and _OPERATORS[self.tokens[-1]][0] > above:
            precedence, apply = _OPERATORS[self.tokens.pop()]
            other = self.expression(precedence)
            textual = isinstance(value, str) + isinstance(other, str)
            if textual and (textual == 1 or apply not in (operator.eq, operator.ne)):
                raise ValueError("a word can only equal another word, or not")
            value = float(apply(value, other))
        return value

    def operand(self) -> float | str:
        if not self.tokens[-1]:
            raise ValueError("it ends too soon")
        token = self.tokens.pop()
        if token == "(":
            value = self.expression(0)
            self.expect(")")
            return value
        if token == "-":
            return -float(self.expression(_SIGN))
        if token == "!":
            return float(not self.expression(_SIGN))
        return self.word(token) if token[0].isalpha() else float(token)

    def word(self, name: str) -> float | str:
        if self.tokens[-1] != "[":
            if name.startswith("v_"):
                return self.scope.number(name[2:])
            if name == "dt" and not math.isnan(self.scope.timestep):
                return self.scope.timestep
            if name in _CONSTANTS:
                return float(_CONSTANTS[name])
        if name in _FUNCTIONS:
            self.expect("(")
            arguments = [self.expression(0)]
            while self.tokens[-1] == ",":
                self.expect(",")
                arguments.append(self.expression(0))
            self.expect(")")
            return float(_FUNCTIONS[name](*arguments))
        if name == "is_defined" and self.tokens[-3:] == [",", "variable", "("]:
            del self.tokens[-3:]
            defined = self.tokens[-1] and self.tokens.pop() in self.scope
            self.expect(")")
            return float(defined)
        raise Unknown(
            f"it depends on `{name[:40]}`, which only a run of LAMMPS can know: put in the value"
        )

    def expect(self, token: str) -> None:
        if self.tokens[-1] != token:
            raise ValueError(f"expected {token or 'its end'}, not {self.tokens[-1] or 'its end'}")
        if token:
            self.tokens.pop()


class _Condition(_Formula):
    def word(self, name: str) -> str:
        return name
