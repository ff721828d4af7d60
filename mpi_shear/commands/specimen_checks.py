"""Whether specimens may be averaged, and what a reader of their average must be told."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from mpi_shear.errors import InputError
from mpi_shear.formats.series.state import TOLERANCES
from mpi_shear.model.material import other_coefficients, same_configuration
from mpi_shear.model.mismatch import MOST_SPECIES, Mismatch, mismatch, other_molecules
from mpi_shear.rules import Difference, differences
from mpi_shear.storage.specimens import Specimen

BY_LAMMPS = "LAMMPS"  # the first of the styles of a scripted system
_KINDS = {"has_affine": "having mu_A", "strain_varies": "having more than one strain"}
_ENOUGH_SPECIMENS = 5


def require_averageable(specimens: Sequence[Specimen]) -> None:
    first, *others = specimens
    if not others:
        raise InputError(
            f"{first} is a single sample, and --samples needs at least two. To pool runs of "
            "one configuration, leave the flag out"
        )
    for first, other in _compared(specimens):
        keys = _other_keys(first, other)
        changed = _other_material(first, other, len(others)) or list(map(str, keys))
        if changed := changed or _other_kind(first, other):
            derived = [key.name for key in keys if key.rules.specimens == "derived"]
            raise InputError(
                f"{first} and {other} differ in {', '.join(changed)}: only samples of "
                "one material under the same conditions can be averaged"
                + "".join(
                    f". The default of {key} follows from each system: set it" for key in derived
                )
            )
    _require_distinct(specimens)
    for specimen in specimens:
        if empty := [str(index) for index, point in enumerate(specimen.result.points) if not point]:
            raise InputError(
                f"{specimen} has no estimates yet at point {', '.join(empty)}: let its run go "
                "on, or leave it out"
            )


def notes_on(specimens: Sequence[Specimen]) -> list[str]:
    figures = {"nodes": [specimen.traits.nodes for specimen in specimens]}
    for key in (key for specimen in specimens for key in specimen.settings.all_keys()):
        if key.rules.specimens == "noted":
            figures.setdefault(key.name, []).append(key.value or 0)
    spans = [
        f"{name} ({min(values):g} to {max(values):g})"
        for name, values in figures.items()
        if len(set(values)) > 1
    ]
    old = [s.name for s in specimens if s.traits.nodes and not s.traits.makeup]
    unchecked = (
        f"an older average kept too little of {', '.join(old)} to compare the composition, or "
        "which types have which coefficients: for that check, give the runs in its place"
    )
    return [
        f"the mean of {len(specimens)} samples, with errors from their scatter. Settings and "
        "predictions that differ between them are means too",
        *([f"the samples differ in {', '.join(spans)}"] if spans else []),
        *([unchecked] if old else []),
    ]


def warnings_on(specimens: Sequence[Specimen]) -> list[str]:
    checks = (_few, _shared_noise, _other_speeds, _other_densities, _other_makeup, _unseen_forces)
    return [text for check in checks for text in check(specimens)]


def _require_distinct(specimens: Sequence[Specimen]) -> None:
    for index, one in enumerate(specimens):
        for other in specimens[:index]:
            if one.result.source == "analyze":
                twins = bool(set(one.traits.streams) & set(other.traits.streams))
                what, fix = "series", "leave one out"
            else:
                twins = same_configuration(one.traits.signature, other.traits.signature)
                what, fix = "configuration", "leave one out"
                if one.traits.fingerprint == other.traits.fingerprint:
                    twins, fix = True, f"{fix}, or give the runs in place of their average"
            if twins:
                raise InputError(
                    f"{other} and {one} hold the same {what}, which would count twice: {fix}"
                )


def _compared(specimens: Sequence[Specimen]) -> Iterator[tuple[Specimen, Specimen]]:
    """Pair the first with all others. If it has no makeup, the first that has one follows it."""
    for group in dict.fromkeys([tuple(specimens), tuple(s for s in specimens if s.traits.makeup)]):
        yield from ((group[0], other) for other in group[1:])


def _mismatch(first: Specimen, second: Specimen, comparisons: int) -> Mismatch:
    one, other = first.traits, second.traits
    values = other_coefficients(one.coefficients, other.coefficients)
    found = mismatch(one.makeup, other.makeup, comparisons) if one.makeup and other.makeup else None
    if found is None:
        return Mismatch(values, [])
    # Values that one of them lacks altogether tell the user more.
    return Mismatch(found.forces and (values or found.forces), found.shares)


def _other_material(first: Specimen, second: Specimen, comparisons: int) -> list[str]:
    one, other = first.traits, second.traits
    kinds = {
        "units": (one.units, other.units),
        "dimension": (one.dimension, other.dimension),
        "force field": (" + ".join(one.styles), " + ".join(other.styles)),
    }
    if found := [f"their {name} ({a} and {b})" for name, (a, b) in kinds.items() if a != b]:
        return found
    if one.is_harmonic:  # a network's springs are its configuration, so they draw only a warning
        return []
    # Many species may be classes of size that are drawn for each specimen, or wrongly matched.
    many = any(each.makeup and len(each.makeup["counts"]) > MOST_SPECIES for each in (one, other))
    if many and not other_coefficients(one.coefficients, other.coefficients):
        return []
    changed = _mismatch(first, second, comparisons).forces
    return [f"their force field ({'; '.join(changed)})"] if changed else []


def _other_keys(first: Specimen, second: Specimen) -> list[Difference]:
    def is_harmless(key: Difference) -> bool:
        if key.name == "ensemble.gamma_ext":
            return first.traits.default_strain and second.traits.default_strain
        # A lone speed may be each system's default, and draws a warning. Sweeps are the user's own.
        if key.name == "ensemble.strain_diffusion":
            return all(len(speeds or ()) == 1 for speeds in key.values)
        if key.name == "analyze.temperature":  # it may be a measured one
            return math.isclose(*key.values, rel_tol=TOLERANCES["temperature"])
        return key.rules.merging != "same" or key.rules.specimens in ("noted", "free")

    return [key for key in differences(first.settings, second.settings) if not is_harmless(key)]


def _other_kind(first: Specimen, second: Specimen) -> list[str]:
    return [
        text
        for name, text in _KINDS.items()
        if first.result.points[0].attributes[name] != second.result.points[0].attributes[name]
    ]


def _few(specimens: Sequence[Specimen]) -> Iterator[str]:
    from scipy.special import stdtrit

    if (count := len(specimens)) < _ENOUGH_SPECIMENS:
        yield (
            f"errors from only {count} samples are rough, and may by chance be below the runs' "
            f"own: 95% confidence takes {stdtrit(count - 1, 0.975):.1f} of them, not 2"
        )


def _unseen_forces(specimens: Sequence[Specimen]) -> Iterator[str]:
    if BY_LAMMPS in specimens[0].traits.styles:
        yield (
            "only LAMMPS knows the forces of these samples. Their styles, masses and potential "
            "files agree, but their coefficients and charges were not compared"
        )


def _shared_noise(specimens: Sequence[Specimen]) -> Iterator[str]:
    """A barostat moves the strain of any configuration alike, if its random numbers are."""
    first = specimens[0].result
    uses = Counter(seed for specimen in specimens for seed in specimen.traits.streams)
    seed, count = uses.most_common(1)[0]
    if count > 1 and any(p.attributes["strain_varies"] for p in first.points):
        yield (
            f"{count} samples share run.seed = {seed}, and so the noise of their strains. Their "
            "scatter misses that noise, and errors at lambda < 1 may be too small: give each "
            "sample its own seed"
        )


def _other_speeds(specimens: Sequence[Specimen]) -> Iterator[str]:
    for points in zip(*(specimen.result.points for specimen in specimens), strict=True):
        given = [point.attributes for point in points if point.attributes["strain_moves"]]
        speeds = [each["strain_diffusion"] for each in given if "strain_diffusion" in each]
        if speeds and max(speeds) > 1.1 * min(speeds):
            yield (
                f"the barostat's speed runs from {min(speeds):.2g} to {max(speeds):.2g}, and the "
                "curves and times that it governs are means over that: set "
                "ensemble.strain_diffusion. The static moduli are not affected"
            )
            return


def _other_densities(specimens: Sequence[Specimen]) -> Iterator[str]:
    if not (fewest := min(specimen.traits.nodes for specimen in specimens)):
        return
    density = {
        specimen.name: specimen.traits.nodes / specimen.traits.volume for specimen in specimens
    }
    low, high = min(density, key=density.__getitem__), max(density, key=density.__getitem__)
    # Small specimens differ by chance, as in the sizes of their beads.
    if density[high] > (1.02 + 1.5 / math.sqrt(fewest)) * density[low]:
        yield (
            f"{low} and {high} differ in their density ({density[low]:.3g} and "
            f"{density[high]:.3g}): are they of one material?"
        )


def _other_makeup(specimens: Sequence[Specimen]) -> Iterator[str]:
    comparisons = len(specimens) - 1
    for first, other in _compared(specimens):
        forces, changed = _mismatch(first, other, comparisons)
        if forces:
            changed = [f"their force field ({'; '.join(forces)})"]
        if first.traits.makeup and other.traits.makeup:
            changed += other_molecules(first.traits.makeup, other.traits.makeup, comparisons)
        if changed:
            yield (
                f"{first} and {other} differ in {', '.join(changed)}: are they of one material? "
                "If not, average each material by itself"
            )
            return
