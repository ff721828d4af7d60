"""Array aliases for annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]  # float64, which NumPy's stubs lose track of in arithmetic
Integers = NDArray[np.int64]
Array = NDArray[Any]
