"""How quantities and state points are written on a figure."""

from collections import Counter
from collections.abc import Callable, Sequence

from mpi_shear.result import Point, Result
from mpi_shear.study import PAIRS

# Each curve's abscissa, symbol and kind of unit. Mathtext's own primes sit badly in some fonts.
CURVES: dict[str, tuple[str, str, str]] = {
    "G": ("time", "G(t)", "modulus"),
    "J": ("time", "J(t)", "compliance"),
    "G_storage": ("omega", "G$\N{PRIME}$(\\omega)", "modulus"),
    "G_loss": ("omega", "G$\N{DOUBLE PRIME}$(\\omega)", "modulus"),
    "strain_density": ("strain_bin", r"p(\gamma)", ""),
    "stress_in_bin": ("strain_in_bin", r"\tau(\gamma)", "modulus"),
}
for _pair, _kind in zip(PAIRS, ("compliance", "", "modulus"), strict=True):
    _index = "_{\\" + _pair.replace("_", "\\") + "}(t)"
    CURVES |= {
        f"C_{_pair}": ("time", f"C{_index}", _kind),
        f"g_{_pair}": ("time", f"g{_index}", _kind),
        f"mubar_{_pair}": ("window", rf"\bar\mu{_index}", _kind),
        f"mubar_{_pair}_integrated": ("window", rf"\bar\mu{_index}", _kind),
        f"Gbar_{_pair}": ("window", rf"\bar G{_index}", "modulus"),
    }
_ABSCISSAE = {
    "time": ("time $t$", "time"),
    "window": ("sampling time $t$", "time"),
    "omega": (r"angular frequency $\omega$", "rate"),
    "strain_bin": (r"strain $\gamma$", ""),
    "strain_in_bin": (r"strain $\gamma$", ""),
}
_PROTOCOLS = {"step_strain": "step strain", "oscillatory": "driven"}


def with_unit(text: str, kind: str, result: Result) -> str:
    modulus, time = result.modulus_unit, result.time_unit
    unit = {
        "modulus": modulus,
        "compliance": modulus and f"1/{modulus}",
        "time": time,
        "rate": time and f"rad/{time}",
    }.get(kind)
    return f"{text} [{literal(unit)}]" if unit else text


def axis_labels(quantity: str, result: Result) -> tuple[str, str]:
    abscissa, symbol, kind = CURVES[quantity]
    return with_unit(*_ABSCISSAE[abscissa], result), with_unit(f"${symbol}$", kind, result)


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
    protocol = point.attributes["protocol"]
    if protocol not in ("step_strain", "creep", "oscillatory"):
        return ""
    name = _PROTOCOLS.get(protocol, protocol)
    usual = protocol == "creep" or point.attributes["lambda"] == 1
    return name if usual else f"{name}, {lambda_label(point)}"


def _quenched(point: Point) -> str:
    given = point.attributes
    return "quenched" if given["protocol"] == "quenched" and given["strain_varies"] else ""


def _speed(point: Point) -> str:
    return _setting(point, "strain_diffusion", "D", 2) if point.attributes["strain_moves"] else ""


_FEATURES: tuple[Callable[[Point], str], ...] = (
    _speed,
    lambda point: _setting(point, "temperature", "T", 5),
    lambda point: _setting(point, "friction", r"\zeta"),
)
