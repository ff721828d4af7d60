"""Which scalars a run can give, as far as its job tells."""

from mpi_shear.datasets import own_name, records
from mpi_shear.job import Job
from mpi_shear.protocols import protocol_named
from mpi_shear.study import StatePoint

_OF_RESPONSES = {"step_strain": ("mu_A", "G_eq"), "creep": ("J_fit_modulus", "J_fit_time")}
_OF_TENSOR = ("bulk_modulus", "shear_modulus", "young_modulus", "poisson_ratio")
_OF_STRAINS = ("mu_gamma", "G_gamma_gamma", "mean_strain", "mean_volume")


def scalar_names(deformation: str) -> list[str]:
    """Return the names of all datasets that are one number with an error."""
    known = records(deformation).values()
    arrays = {"elastic_tensor", *(record.axis for record in known)}
    names = (record.name for record in known if not record.axis)
    return [name for name in names if name not in arrays and not name.endswith("_by_channel")]


def scalars_of(job: Job, lambda_: float) -> list[str]:
    """Return those that a point of the job can measure. Any lambda but 0 and 1 is like NaN."""
    protocol, given = protocol_named(job.run.protocol), job.ensemble
    varies, is_volume = lambda_ != 1, given.deformation == "volume"
    moves = varies and protocol.has_barostat
    # By how the names begin.
    conditions = {
        ("mu_gamma", "G_gamma", "mean_strain"): varies,
        ("D_", "T_", "theta_gamma", "acceptance", "eta"): moves,
        ("J_fit",): moves and lambda_ == 0,
        ("theta_tau",): moves or not varies,
        ("G_within", "tau_A"): not moves,
        ("viscosity", "G_mapped"): not varies,
        ("G_tau_tau",): lambda_ != 0,
        ("G_eq", "G_within"): not given.liquid,
        ("mean_volume",): is_volume,
        ("mean_stress_ideal",): is_volume,  # under shear it is 0
        ("T_tau_tau",): False,
        _OF_TENSOR: given.elastic_tensor,
    }
    lacking = tuple(start for starts, holds in conditions.items() if not holds for start in starts)
    names = _OF_RESPONSES.get(protocol.name, ()) if protocol.perturbs else scalar_names("shear")
    return [own_name(name, given.deformation) for name in names if not name.startswith(lacking)]


def falls_with_duration(point: StatePoint, name: str) -> bool:
    """Tell whether the error of a scalar, by its name under shear, may fall in a longer run."""
    if point.protocol.perturbs:  # only a plateau is averaged over time
        return name == "G_eq"
    return point.strain_moves or not name.startswith(_OF_STRAINS)
