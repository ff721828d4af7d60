"""The variables MPI_SHEAR_NO_*, each of which turns something off."""

import os
from collections.abc import Mapping


def is_off(feature: str, environment: Mapping[str, str] = os.environ) -> bool:
    return environment.get(f"MPI_SHEAR_NO_{feature}", "0") not in ("", "0")
