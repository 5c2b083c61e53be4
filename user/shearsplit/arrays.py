"""Names for the array types in signatures."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

__all__ = ["Array", "ArrayLike"]
