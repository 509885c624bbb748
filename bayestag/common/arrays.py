"""Short names for the types of arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.int64]
type Codes = NDArray[np.intp]  # positions, or the numbers of levels
type Mask = NDArray[np.bool_]

# An array of NumPy, of PyTensor or of a tape, and the library that it belongs to. The equations
# use only what all three have in common.
type Array = Any
type Library = Any
