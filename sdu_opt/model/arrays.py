"""Array types. Each names the element and the dimensions that a kernel is compiled for."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], "float64", 1]
Matrix = Annotated[NDArray[np.float64], "float64", 2]
Given = Annotated[NDArray[np.float64], "float64", 2, "read-only"]  # an instance's own arrays
Vector32 = Annotated[NDArray[np.float32], "float32", 1]
Matrix32 = Annotated[NDArray[np.float32], "float32", 2]
Indices = Annotated[NDArray[np.int64], "int64", 1]
IndexMatrix = Annotated[NDArray[np.int64], "int64", 2]
Mask = Annotated[NDArray[np.bool_], "bool", 1]
MaskMatrix = Annotated[NDArray[np.bool_], "bool", 2]
ShortIndices = Annotated[NDArray[np.uint32], "uint32", 1]  # for lists of millions of pairs
ShortMatrix = Annotated[NDArray[np.uint32], "uint32", 2]


class Lists(NamedTuple):
    """List r is ``item[start[r]:start[r + 1]]``."""

    start: Indices
    item: Indices
