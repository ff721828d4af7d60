"""Shear moduli of elastic networks from their thermal fluctuations.

The names in `__all__` are the public API. All other modules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mpi_shear.errors import InputError, RunError
from mpi_shear.version import __version__

if TYPE_CHECKING:
    from mpi_shear.api import load, merge, read_network, run, theory
    from mpi_shear.model.network import Network
    from mpi_shear.report.plots import plot
    from mpi_shear.result import Point, Result
    from mpi_shear.theory.ground_state import GroundState, ground_state, stress_strain

__all__ = [
    "GroundState",
    "InputError",
    "Network",
    "Point",
    "Result",
    "RunError",
    "__version__",
    "ground_state",
    "load",
    "merge",
    "plot",
    "read_network",
    "run",
    "stress_strain",
    "theory",
]

# Loaded on first use: the command must limit BLAS's threads before NumPy is imported.
_MODULES = {
    "api": ("load", "merge", "read_network", "run", "theory"),
    "theory.ground_state": ("GroundState", "ground_state", "stress_strain"),
    "model.network": ("Network",),
    "report.plots": ("plot",),
    "result": ("Point", "Result"),
}

if not TYPE_CHECKING:
    # The folder theory/ would take the name of the function at its first import, so that is now.
    importlib.import_module(f"{__name__}.theory")
    del globals()["theory"]

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
