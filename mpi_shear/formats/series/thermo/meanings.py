"""What a thermo column holds, by the compute, fix or variable that the log shows behind it."""

import math
import re
from dataclasses import replace
from itertools import takewhile

from mpi_shear.formats.lammps.fixes import Fix
from mpi_shear.formats.series.headings import (
    CORRELATION,
    RUNNING_AVERAGE,
    SCALAR_PRESSURE,
    SHEAR,
    Heading,
    Quantity,
    born_element,
    parse_heading,
    pressure_component,
)
from mpi_shear.formats.series.thermo.blocks import ThermoBlock
from mpi_shear.formats.series.thermo.run_settings import RunSettings
from mpi_shear.formats.text import leading_numbers

_REFERENCE = re.compile(r"([vcf])_(\w+)((?:\[\d{1,9}\])*)")
_NAME = r"[A-Za-z]\w*(?:\[\d+\])*"
_FACTOR = rf"(?:{_NAME}|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)"
_PRODUCT = re.compile(rf"[+-]?{_FACTOR}(?:[*/][+-]?{_FACTOR})*")
_COMPONENTS = ("pxx", "pyy", "pzz", "pxy", "pxz", "pyz")
_OPPOSITE = dict(zip(SHEAR, SHEAR[::-1], strict=True))
_DEEPEST = 4
_LONGEST_FORMULA = 200
# A name that says one of these is overruled by a definition that says otherwise.
_OPEN_TO_CORRECTION = (*SHEAR, Quantity.UNKNOWN, Quantity.OTHER, Quantity.BORN_MATRIX)


def thermo_headings(block: ThermoBlock) -> tuple[Heading, ...]:
    """The keywords of thermo_style also show what thermo_modify colname has renamed."""
    keywords = block.settings.keywords
    if keywords and "step" not in keywords and len(block.names) == len(keywords) + 1:
        keywords = ("step", *keywords)  # The multi-line layout always gives the step.
    if len(keywords) != len(block.names) or "*" in "".join(keywords):
        keywords = block.names
    pairs = zip(block.names, keywords, strict=True)
    return tuple(_heading(name, keyword, block.settings) for name, keyword in pairs)


def _heading(name: str, keyword: str, settings: RunSettings) -> Heading:
    named = parse_heading(name)
    if not _REFERENCE.fullmatch(keyword):
        return replace(_built_in(keyword), text=name, name=name)
    found = _meaning(keyword, settings, _DEEPEST)
    if found is None:
        return replace(named, indirect=True)
    if found.quantity is Quantity.UNKNOWN:
        caveat = found.caveat if named.quantity in SHEAR else named.caveat
        return replace(named, caveat=caveat, indirect=True)
    if found.quantity is Quantity.BORN:
        quantity = Quantity.BORN if named.quantity is Quantity.BORN else Quantity.OTHER
        return replace(named, quantity=quantity, caveat=found.caveat)
    if named.quantity in _OPEN_TO_CORRECTION or found.quantity is Quantity.BORN_MATRIX:
        if found.scale != 1 and found.quantity not in (*SHEAR, Quantity.BORN_MATRIX):
            found = Heading(quantity=Quantity.OTHER, caveat=found.caveat)
        # A unit in the name accounts for the factor.
        scale = 1.0 if named.unit else found.scale
        return replace(found, text=name, name=named.name, unit=named.unit, scale=scale)
    return replace(named, indirect=True)


def _built_in(keyword: str) -> Heading:
    if keyword.lower() in _COMPONENTS:
        return pressure_component(_COMPONENTS.index(keyword.lower()) + 1)
    heading = parse_heading(keyword)
    if heading.quantity is Quantity.TILT:
        return replace(heading, caveat="is a tilt of the box")
    return heading


def _meaning(value: str, settings: RunSettings, depth: int) -> Heading | None:
    """None where the log does not show it. A formula that we cannot follow is UNKNOWN."""
    match = _REFERENCE.fullmatch(value)
    if match is None:
        return _built_in(value)
    kind, name = match[1], match[2]
    indices = [int(index) for index in re.findall(r"\d+", match[3])]
    if not depth:
        return None
    if kind == "c" and (name in settings.computes or name == "thermo_press"):
        return _of_compute(settings.computes.get(name, ("pressure", "thermo_temp")), indices)
    if kind == "f" and name in settings.fixes:
        return _of_fix(settings.fixes[name], indices, settings, depth)
    if kind == "v" and name in settings.variables:
        return _of_formula(settings.variables[name], settings, depth)
    return None


def _of_compute(definition: tuple[str, ...], indices: list[int]) -> Heading:
    style, terms = definition[0], set(definition[2:])
    if style == "born/matrix" and indices:
        return born_element(indices[0])
    if style != "pressure" or (indices and not 1 <= indices[0] <= len(_COMPONENTS)):
        caveat = f"comes from compute {style}"
        if style.startswith("reduce"):
            caveat += ", and a sum of stress/atom is the stress times the volume"
        return Heading(quantity=Quantity.OTHER, caveat=caveat)
    if not indices:
        return SCALAR_PRESSURE
    heading = pressure_component(indices[0])
    if not terms or terms >= {"ke", "virial"}:
        return heading
    if heading.quantity is Quantity.PRESSURE:
        return replace(heading, caveat=f"holds only the terms {' '.join(sorted(terms))!r}")
    quantity = Quantity.NORMAL_VIRIAL if terms == {"virial"} else Quantity.OTHER
    return replace(heading, quantity=quantity)


def _of_fix(fix: Fix, indices: list[int], settings: RunSettings, depth: int) -> Heading | None:
    if fix.style.startswith("ave/correlate"):
        return CORRELATION
    if fix.style != "ave/time":
        return Heading(quantity=Quantity.OTHER, caveat=f"comes from fix {fix.style}")
    if "running" in fix.arguments:
        return RUNNING_AVERAGE
    if "window" in fix.arguments or fix.arguments[1:2] != ("1",):
        caveat = "is an average by fix ave/time, which removes fluctuations"
        return Heading(quantity=Quantity.OTHER, caveat=caveat)
    values = list(takewhile(_REFERENCE.fullmatch, fix.arguments[3:]))
    place = indices[0] if indices else 1
    return _meaning(values[place - 1], settings, depth - 1) if 1 <= place <= len(values) else None


def _of_formula(formula: str, settings: RunSettings, depth: int) -> Heading | None:
    if len(formula) > _LONGEST_FORMULA:
        return None
    factor, names = _as_product(formula, settings, depth)
    if len(names) == 1 and 1e-30 < abs(factor) < 1e30:
        found = _meaning(names[0], settings, depth - 1)
        if found is None:
            return None
        quantity = _OPPOSITE.get(found.quantity, found.quantity) if factor < 0 else found.quantity
        return replace(found, quantity=quantity, scale=found.scale / abs(factor))
    used = dict.fromkeys(re.findall(_NAME, formula))
    parts = [part for name in used if (part := _meaning(name, settings, depth - 1))]
    for part in parts:
        if part.quantity is Quantity.ACCUMULATED:
            return replace(part, caveat=f"is made from a value that {part.caveat}")
    is_product = not re.search(r"[\w\])](?<!\d[eE])[+-]", formula)
    if is_product and any(part.quantity is Quantity.BORN_MATRIX for part in parts):
        caveat = f"is {formula}, which lacks the pressure terms, -P_virial + N kT / V"
        return Heading(quantity=Quantity.BORN, caveat=caveat)
    return Heading(caveat=f"is the formula {formula}, taken to be in the unit of pressure")


def _as_product(formula: str, settings: RunSettings, depth: int) -> tuple[float, list[str]]:
    """The constant and the names of a product such as -pxy/1e4. No names for other formulas."""
    formula = re.sub(rf"(?<![\w\]])\(([+-]?{_FACTOR})\)", r"\1", formula)
    if not _PRODUCT.fullmatch(formula):
        return math.nan, []
    constant, names = 1.0, []
    for operator, sign, factor in re.findall(rf"([*/]?)([+-]?)({_FACTOR})", formula):
        value = (leading_numbers([factor]) or [math.nan])[0]
        if factor.startswith("v_") and factor[2:] in settings.variables and depth:
            value, inner = _as_product(settings.variables[factor[2:]], settings, depth - 1)
            value = math.nan if inner else value
        if math.isnan(value):
            if operator == "/":
                return math.nan, []
            value = 1.0
            names.append(factor)
        if not value:
            return math.nan, []
        constant *= (1 / value if operator == "/" else value) * (-1 if sign == "-" else 1)
    return constant, names
