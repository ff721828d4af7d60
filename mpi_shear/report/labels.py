"""How quantities and state points are written on a figure."""

from collections import Counter
from collections.abc import Callable, Sequence

from mpi_shear.datasets import records
from mpi_shear.protocols import protocol_named
from mpi_shear.report.naming import own_record, unit_of
from mpi_shear.result import Point, Result

CURVES = {name: each.axis for name, each in records().items() if each.axis and each.label}


def with_unit(text: str, name: str, result: Result) -> str:
    """With the unit of the dataset `name`."""
    unit = unit_of(result, name)
    return text if unit in ("", "1") else f"{text} [{literal(unit)}]"


def label_of(name: str, result: Result) -> str:
    return with_unit(own_record(result.points[0], name).label, name, result)


def axis_labels(curve: str, result: Result) -> tuple[str, str]:
    return label_of(CURVES[curve], result), label_of(curve, result)


def literal(text: str) -> str:
    """A user's text, such that matplotlib neither typesets it nor drops it from a legend."""
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def point_labels(points: Sequence[Point], names: Sequence[str]) -> list[str]:
    """Short labels that tell the points apart. `names` are the last resort."""
    labels: list[list[str]] = [[] for _ in points]

    def add(parts: Sequence[str], *, only_to_twins: bool = False) -> None:
        kinds = Counter(kind for kind, _ in set(zip(map(tuple, labels), parts, strict=True)))
        for label, part in zip(labels, parts, strict=True):
            if part and (not only_to_twins or kinds[tuple(label)] > 1):
                label.append(part)

    add([_response(point) or lambda_label(point) for point in points])
    for describe in _FEATURES:
        if len(set(column := [describe(point) for point in points])) > 1:
            add(column)
    mixed = len({point.attributes["strain_moves"] for point in points}) > 1
    add([_quenched(point) if mixed else "" for point in points])
    for key, symbol in (("timestep", r"\delta t"), ("amplitude", r"\mathrm{amplitude}")):
        add([_setting(point, key, symbol) for point in points], only_to_twins=True)
    add([literal(name) for name in names], only_to_twins=True)
    return [", ".join(label) or literal(name) for label, name in zip(labels, names, strict=True)]


def _setting(point: Point, key: str, symbol: str, digits: int = 3) -> str:
    if key not in point.attributes:
        return ""
    return f"${symbol} = {number(point.attributes[key], digits)}$"


def number(value: float, digits: int = 3) -> str:
    """In mathtext."""
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    return rf"{mantissa}{{\times}}10^{{{int(power)}}}" if power else mantissa


def lambda_label(point: Point) -> str:
    # Stiff springs must not be rounded to the fixed strain of lambda = 1.
    close = 0.995 < point.attributes.get("lambda", 0) < 1
    return _setting(point, "lambda", r"\lambda", 6 if close else 3)


def _response(point: Point) -> str:
    protocol = protocol_named(point.attributes["protocol"])
    if not protocol.label or point.attributes["lambda"] == protocol.default_lambda:
        return protocol.label
    return f"{protocol.label}, {lambda_label(point)}"


def _quenched(point: Point) -> str:
    given = point.attributes
    is_frozen = "lambda" in given and given["strain_varies"] and not given["strain_moves"]
    return "quenched" if is_frozen and not _response(point) else ""


def _speed(point: Point) -> str:
    return _setting(point, "strain_diffusion", "D", 2) if point.attributes["strain_moves"] else ""


def _thermostat(point: Point) -> str:
    name = point.attributes.get("thermostat", "langevin")
    other = "no thermostat" if name == "none" else name
    return _setting(point, "friction", r"\zeta") if name == "langevin" else other


_FEATURES: tuple[Callable[[Point], str], ...] = (
    _speed,
    lambda point: _setting(point, "temperature", "T", 5),
    _thermostat,
)
