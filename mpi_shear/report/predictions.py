"""What the ground state leads one to expect of a state point."""

import math

from mpi_shear.datasets import shear_name
from mpi_shear.report.naming import is_volume, own_record, words_of
from mpi_shear.result import Point, Result

_FORMULAS = {
    "mu_gamma_gamma": "(1 - lambda) / {G}_eq",
    "mu_gamma_tau": "1 - lambda",
    "mu_tau_tau": "mu_A - lambda {G}_eq",
    "T_gamma_gamma": "6 dt / eta^2",
    "T_gamma_tau": "T_gamma_gamma {G}_eq / mu_A",
    "acceptance": "Gaussian energy changes",
}


def reference_moduli(result: Result, point: Point) -> dict[str, float]:
    """mu_A, G_eq and tau_A of the ground state that the point is about, if it has one.

    They go by these names for a change of volume too.
    """
    names, given = ("mu_A", "G_eq", "tau_A"), point.attributes
    if "expected_mu_A" in given:
        return {name: given[f"expected_{name}"] for name in names if f"expected_{name}" in given}
    if is_volume(point) or "samples" in given:
        return {}
    # Version 0.1 knew only the ground state of the file's box.
    return {name: result.network[name] for name in names if name in result.network}


def predictions(result: Result, point: Point) -> dict[str, float]:
    """From the ground state, for the quantities that the point has."""
    if not (ground := reference_moduli(result, point)):
        return {}
    from mpi_shear.theory.harmonic import acceptance

    affine, modulus, given = ground["mu_A"], ground["G_eq"], point.attributes
    stiffness = modulus + given.get("g_ext", math.inf)
    moduli = ("G_eq", "G_mapped", "G_gamma_gamma", "G_gamma_tau", "G_tau_tau", "J_fit_modulus")
    expected = ground | dict.fromkeys(moduli, modulus)
    if stiffness > 0:
        expected["mu_gamma_gamma"], expected["mu_gamma_tau"] = 1 / stiffness, modulus / stiffness
        expected["mu_tau_tau"] = affine - modulus + modulus**2 / stiffness
    if stiffness > 0 and affine > 0 and given["strain_moves"]:
        expected["T_gamma_gamma"] = 2 / stiffness / given["strain_diffusion"]
        expected["T_gamma_tau"] = expected["T_gamma_gamma"] * modulus / affine
        move = given["kappa"] * given["timestep"]
        expected["acceptance"] = acceptance(
            move * math.sqrt(given["beta_volume"] * (affine + given["g_ext"]))
        )
    named = {own_record(point, name).name: value for name, value in expected.items()}
    return {name: value for name, value in named.items() if name in point}


def origin(point: Point, name: str) -> str:
    """Of a prediction."""
    return _FORMULAS.get(shear_name(name), "ground state").format(G=words_of(point).G)
