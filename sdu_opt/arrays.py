"""Array types. The text in each is the numba type that a compiled kernel is built for."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "f8[::1]"]
Matrix = Annotated[NDArray[np.float64], "f8[:, ::1]"]
Vector32 = Annotated[NDArray[np.float32], "f4[::1]"]
Matrix32 = Annotated[NDArray[np.float32], "f4[:, ::1]"]
Indices = Annotated[NDArray[np.int64], "i8[::1]"]
IndexMatrix = Annotated[NDArray[np.int64], "i8[:, ::1]"]
Mask = Annotated[NDArray[np.bool_], "b1[::1]"]
MaskMatrix = Annotated[NDArray[np.bool_], "b1[:, ::1]"]
Given = Annotated[NDArray[np.float64], "Array(f8, 2, 'C', readonly=True)"]  # an instance's own
