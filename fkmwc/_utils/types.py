"""Type aliases shared by the numerical code."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# A dense array or a SciPy CSR array; SciPy ships no types to be more exact with.
Matrix: TypeAlias = Any
