"""Checks of a strain that varies, and of the barostat that moves it."""

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.estimators import exact
from mpi_shear.estimators.findings import Findings
from mpi_shear.statistics.accumulators import FEW_REPLICAS

# The theory takes every move as accepted. Rejections slow the strain by SLOWING times their share.
LOWEST_ACCEPTANCE = 0.9
SLOWING = 1.5


def barostat_effects(findings: Findings) -> Remarks:
    point, G = findings.point, findings.point.words.G
    if not (point.strain_moves and point.moves):
        return
    if "G" in findings.found and (until := point.moves.G_valid_until):
        yield warning(
            f"with the barostat on, {G}(t) holds only up to t = {until:g}. "
            'For longer times use a slower barostat, or protocol "quenched"'
        )
    if "J" in findings.found:
        yield note(
            "J(t) includes the barostat's own friction, 2 / D_gamma_gamma = "
            f"{2 / point.moves.strain_diffusion:.3g}"
        )


def moving_strain(findings: Findings) -> Remarks:
    """Of a series, whose barostat is not known."""
    if findings.point.strain_moves and "G" in findings.found:
        yield warning("the strain moves, so G(t) holds only well before the strain relaxes")


def few_strains(findings: Findings) -> Remarks:
    point, count = findings.point, findings.pool.rows
    if point.strain_varies and not point.strain_moves and count < FEW_REPLICAS:
        fate = "are rough" if "C_tau_tau" in findings.found else "are left out"
        yield warning(
            f"{count} quenched strain(s) hardly sample the ensemble, so mu, C and the moduli "
            f"from them {fate}. {point.words.G}(t) is not affected. Use more replicas"
        )


def unfilled_ensemble(findings: Findings) -> Remarks:
    """Which a pilot run is too short to foresee."""
    point, found = findings.point, findings.found
    unfilled = point.strain_moves and findings.how.get("outlasts_lags")
    if "mu_gamma_tau" in found and point.g_ext is not None:
        # Equipartition in the external field makes this 1 for any system.
        total = found["mu_gamma_tau"] + point.g_ext * found["mu_gamma_gamma"]
        error = found["mu_gamma_tau_err"] + abs(point.g_ext) * found["mu_gamma_gamma_err"]
        unfilled = unfilled or total < 0.9 - 4 * error
    if unfilled and findings.is_thermal:
        advice = "That of a liquid never does. For a solid, equilibrate"
        yield warning(
            "the strain has not filled its ensemble, so the moduli from its fluctuations are only "
            f"upper limits. {point.words.either(advice, 'Equilibrate')} and run for longer"
        )


def rejected_moves(findings: Findings) -> Remarks:
    """Of the theory, which has none."""
    point, reference = findings.point, findings.reference
    accepted = exact.acceptance(point, reference) if reference and point.strain_moves else 1.0
    if accepted < LOWEST_ACCEPTANCE:
        yield warning(
            f"eta = {point.barostat.eta:.3g} is too large for the theory of time-dependent "
            f"results, which takes every strain move as accepted: {1 - accepted:.0%} would be "
            "rejected. Static results still hold. Lower kappa, or the time step at the same "
            "strain_diffusion"
        )
    elif accepted < 0.99:
        slowing = SLOWING * (1 - accepted)
        yield note(f"rejected moves will slow a run's strain by about {slowing:.0%}")
