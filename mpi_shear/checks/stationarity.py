"""Whether all samples are of one state."""

import math

from mpi_shear.checks import Remarks, warning
from mpi_shear.checks.thermostat import MOST_DRIFT
from mpi_shear.estimators.changes import Change
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.stationarity import drifting_signals, means_differ
from mpi_shear.rounding import two_digits

_NAMES = {"energy": "the energy of a node", "pressure": "the pressure", "stress": "the mean stress"}
_PATTERNS = {
    "between replicas": "is {} in one and {} in another",
    "since the pilot": "went from {} to {}",
}
_NO_CURE = (
    "The results then mix several states, their errors do not hold, and a longer run cannot mend "
    "that. Look at the history in the report, and start from a configuration that is stable at "
    "this temperature and density"
)


def changing_state(findings: Findings) -> Remarks:
    drifts = abs(findings.how.get("energy_drift", 0.0)) > MOST_DRIFT  # which is then the cause
    if not (change := findings.change) or findings.parted or drifts:
        return
    levels = _described(change)
    if change.kind == "settles":
        assert findings.job
        enough = two_digits(findings.job.run.equilibration + findings.duration)
        yield warning(
            f"the system changes during the run: {levels}, and it seems to settle. The results "
            f"mix that approach with the final state: make run.equilibration at least {enough:g}"
        )
    elif change.kind == "goes on":
        yield warning(
            f"the system changes during the run, and is not stationary: {levels}. It may be "
            f"melting, freezing, ageing or separating. {_NO_CURE}"
        )
    elif change.kind == "between replicas":
        yield warning(
            f"the replicas are in different states: {levels}. Some may have melted, frozen or "
            f"separated. {_NO_CURE}"
        )
    else:
        yield warning(
            f"the system is no longer in the state that the pilot run found: {levels} while it "
            "equilibrated. The results are those of the new state, but the defaults and notes are "
            "for the old one. Start from a configuration that is stable under these conditions"
        )


def parted_replicas(findings: Findings) -> Remarks:
    if not findings.parted:
        return
    found, G = findings.found, findings.point.words.G
    within = f"{found['G_within']:.3g} +- {found['G_within_err']:.2g}"
    yield warning(
        "the replicas have parted: each keeps a mean stress of its own, as in a glass that hops "
        f"between basins. That takes about {findings.parted:.2g} off {G}_eq, which is no modulus "
        f"of this sample. Use {G}_within = {within}, which is about each replica's own mean and "
        f"holds for times up to {findings.how['G_within_time']:g}. {G}bar_tau_tau gives it for "
        "shorter times, and a longer run would give a lower value"
        + (f". The system ages as well: {_described(findings.change)}" if findings.change else "")
    )


def drift(findings: Findings) -> Remarks:
    """Of the stress alone, where nothing else explains it."""
    if findings.change or findings.parted:
        return
    if drifting := drifting_signals(findings.pool, strain_moves=findings.point.strain_moves):
        yield warning(
            f"the run drifts: its halves differ in their {' and '.join(drifting)}. "
            "Equilibrate for longer"
        )


def unlike_files(findings: Findings) -> Remarks:
    if not findings.point.strain_varies and means_differ(findings.pool):
        yield warning(
            "the files' mean stresses differ by more than their noise, so C_tau_tau levels off "
            "above zero. Are they runs of one sample at one strain?"
        )


def _described(change: Change) -> str:
    pattern = _PATTERNS.get(change.kind, "goes from {} to {}")
    return ", and ".join(
        f"{_NAMES.get(name, name)} {pattern.format(*_apart(*values))}"
        for name, values in change.levels.items()
    )


def _apart(first: float, second: float) -> tuple[str, str]:
    """With enough digits to show their difference."""
    digits = max(3, 2 + int(math.log10(max(abs(first), abs(second)) / abs(second - first) + 1)))
    return f"{first:.{digits}g}", f"{second:.{digits}g}"
