"""What a column's heading says: its quantity, its shear plane and its unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum, auto

from mpi_shear.formats.series.unit_names import known_unit


class Quantity(Enum):
    TIME = auto()
    STEP = auto()
    INDEX = auto()
    PRESSURE = auto()
    STRESS = auto()
    STRAIN = auto()
    BORN = auto()
    BORN_MATRIX = auto()  # an energy, from LAMMPS's compute born/matrix
    NORMAL_PRESSURE = auto()
    NORMAL_VIRIAL = auto()  # a normal pressure without its kinetic part
    TEMPERATURE = auto()
    VOLUME = auto()
    TILT = auto()  # of the box
    ACCUMULATED = auto()  # a running average or a correlation, whose rows are no samples
    OTHER = auto()  # known not to be the instantaneous shear stress
    UNKNOWN = auto()


SHEAR = (Quantity.PRESSURE, Quantity.STRESS)
COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")  # in the order of LAMMPS and i-PI


@dataclass(frozen=True)
class Heading:
    text: str = ""
    name: str = ""  # the text without its unit
    unit: str = ""
    quantity: Quantity = Quantity.UNKNOWN
    plane: str = ""  # such as "xy" or "yy", whichever way round the file has it
    caveat: str = ""  # what speaks against the column, as the rest of "The column ..."
    indirect: bool = False  # made by a fix or a formula that the file does not show
    scale: float = 1.0  # undoes a factor that the file is known to have applied


SCALAR_PRESSURE = Heading(
    quantity=Quantity.OTHER, caveat="is the scalar pressure, and no shear stress"
)
CORRELATION = Heading(quantity=Quantity.ACCUMULATED, caveat="already holds a correlation")
RUNNING_AVERAGE = Heading(quantity=Quantity.ACCUMULATED, caveat="is a running average")
_AVERAGE = Heading(quantity=Quantity.OTHER, caveat="is named as an average")

_PLANE = "(?P<plane>xy|yx|xz|zx|yz|zy|12|21|13|31|23|32)"
_PRESSURE = "(?:p|pres|press|pressure)"
_STRESS = "(?:stress|tau|sigma|sig)"
_AVERAGED = "(?:ave?|avg|averaged?|mean|smooth(?:ed)?)"
_RUNNING = f"(?:running|cum|cumulative){_AVERAGED}?|run{_AVERAGED}"
_ANY_SHEAR = f"(?:shear)?(?:{_PRESSURE}|{_STRESS}|s)(?:[xyz]{{2}})?"
# Words that leave the meaning of a stress's name as it is.
_FILLER = re.compile("^my|thermo|tensor|component|instantaneous|instant|inst|total|tot|cauchy")
_MEANINGS = [
    (re.compile(pattern), meaning if isinstance(meaning, Heading) else Heading(quantity=meaning))
    for pattern, meaning in (
        ("t|(?:sim|simulation|elapsed)?time", Quantity.TIME),
        ("(?:time|md|n)?steps?", Quantity.STEP),
        ("index|row|frame|sample|id|no|n|i", Quantity.INDEX),
        (f"(?:shear)?{_PRESSURE}{_PLANE}", Quantity.PRESSURE),
        (f"{_PLANE}(?:shear)?{_PRESSURE}|shear{_PRESSURE}", Quantity.PRESSURE),
        (f"(?:(?:shear)?{_STRESS}|s(?=[xyz123])|t(?=[xyz])){_PLANE}?", Quantity.STRESS),
        (f"{_PLANE}(?:shear)?stress", Quantity.STRESS),
        (f"(?:(?:shear)?strain|gamma){_PLANE}?", Quantity.STRAIN),
        (f"(?:born|mua){_PLANE}?", Quantity.BORN),
        ("temp|temperature", Quantity.TEMPERATURE),
        ("vol|volume", Quantity.VOLUME),
        ("xy|xz|yz", Quantity.TILT),
        (".*(?:acf|autocorr|correlation).*|lag|lagtime|timelag", CORRELATION),
        (".*corr", Heading(quantity=Quantity.OTHER, caveat="is named like a correlation")),
        (f"(?:{_RUNNING}){_ANY_SHEAR}|{_ANY_SHEAR}(?:{_RUNNING})", RUNNING_AVERAGE),
        (f"{_AVERAGED}{_ANY_SHEAR}|{_ANY_SHEAR}{_AVERAGED}", _AVERAGE),
        (f"p|(?:scalar|hydrostatic|iso)?(?!p$){_PRESSURE}", SCALAR_PRESSURE),
        (
            f"(?:{_PRESSURE}|{_STRESS}|s)(?:xx|yy|zz|11|22|33)",
            Heading(quantity=Quantity.OTHER, caveat="is a normal component, and no shear stress"),
        ),
        (
            ".*(?:xx|yy|zz)|.*temp|temp.*|vol.*|dens.*|vir.*|.*energy|.*eng|pe|ke|e|epair|emol"
            "|epot|ekin|potential|enthalpy|cpu|l[xyz]|.*msd\\d?|.*flux\\d?|j[xyz]|.*visc.*|eta",
            Quantity.OTHER,
        ),
    )
]
_GREEK = {
    ord(unicodedata.lookup(f"GREEK SMALL LETTER {name}")): name
    for name in ("tau", "sigma", "gamma", "mu")
}
_AXES = str.maketrans("123", "xyz")
_PRESSURE_VECTOR = re.compile(r"c_(?:p|\w*press\w*)\[([1-6])\]", re.IGNORECASE)
_BORN_MATRIX = re.compile(r"c_\w*born\w*\[(\d{1,2})\]", re.IGNORECASE)
# As fix ave/correlate names its columns: v_pxy*v_pxy.
_PRODUCT = re.compile(r"[vcf]_\S+\*[vcf]_\S+|([^*]+)\*\1|<.*\(0\).*>|[CG]\(t\)")
# Brackets also hold an index, a plane or an argument: c_p[4], stress (xy), tau(t), P_{xy}.
_BRACKETED = re.compile(
    r"(.*?)\s*[(\[{](?!(?:\d+(?:, ?\d)?|[xyz],? ?[xyz]|t)[)\]}])([^()\[\]{}]*)[)\]}]", re.IGNORECASE
)
# In v_s, the s is the name of a variable.
_SUFFIXED = re.compile(
    r"(?![vcf]_[^\W_]+$)(.+?)(?:[\s_]+in[\s_]+|\s*[/_, -]\s*|(?=[kMG]Pa$))((?:eV/)?[^/_, -]+)"
)


def parse_heading(text: str) -> Heading:
    """Read a heading such as "Pres-XY", "v_pxy", "Time (ps)" or "stress_MPa"."""
    text = " ".join(text.split())
    name, unit = text, ""
    if match := _BRACKETED.fullmatch(text):
        name, unit = match[1], match[2].strip()
    elif (match := _SUFFIXED.fullmatch(text)) and known_unit(match[2]):
        name, unit = match[1], match[2]
    meaning = _meaning(name)
    if name == "T" and unit == "K":
        meaning = Heading(quantity=Quantity.TEMPERATURE)
    unit = known_unit(unit) or unit
    return replace(meaning, text=text, name=name, unit=unit, indirect=name.startswith("f_"))


def pressure_component(index: int) -> Heading:
    """Element `index`, from 1, of the vector of LAMMPS's compute pressure."""
    plane = COMPONENTS[index - 1]
    if index > 3:
        return Heading(quantity=Quantity.PRESSURE, plane=plane)
    return replace(_meaning(f"p{plane}"), quantity=Quantity.NORMAL_PRESSURE, plane=plane)


def born_element(index: int) -> Heading:
    """Element `index` of the vector of compute born/matrix. C44, C55 and C66 have a plane."""
    plane = {4: "yz", 5: "xz", 6: "xy"}.get(index, "")
    return Heading(quantity=Quantity.BORN_MATRIX, plane=plane, caveat="is a Born term")


def _meaning(name: str) -> Heading:
    if match := _PRESSURE_VECTOR.fullmatch(name):
        return pressure_component(int(match[1]))
    if match := _BORN_MATRIX.fullmatch(name):
        return born_element(int(match[1]))
    if _PRODUCT.fullmatch(name):
        return CORRELATION
    key = unicodedata.normalize("NFKC", name).lower().translate(_GREEK)
    key = _FILLER.sub("", re.sub(r"^[vcf]_|\(t\)|[\W_]", "", key))
    for pattern, meaning in _MEANINGS:
        if match := pattern.fullmatch(key):
            if meaning.quantity in SHEAR and name.startswith("<"):
                return _AVERAGE
            plane = (match.groupdict().get("plane") or "").translate(_AXES)
            return replace(meaning, plane="".join(sorted(plane)))
    return Heading()
