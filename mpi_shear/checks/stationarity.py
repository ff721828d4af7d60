"""Whether all samples are of one state."""

from mpi_shear.checks import Remarks, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.stationarity import drifting_signals, means_differ


def drift(findings: Findings) -> Remarks:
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
