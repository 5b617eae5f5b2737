"""Array types."""

from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]
Records = NDArray[np.void]


class Names(tuple[str, ...]):
    """A tuple of names that a mask or an array of rows can index, as it can any other column."""

    __slots__ = ()

    @overload
    def __getitem__(self, rows: SupportsIndex) -> str: ...
    @overload
    def __getitem__(self, rows: slice | list[int] | list[bool]) -> tuple[str, ...]: ...
    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.dtype.kind == "i":
            return Names(map(super().__getitem__, rows.tolist()))
        if isinstance(rows, list) or (isinstance(rows, np.ndarray) and rows.ndim):
            return Names(np.array(self, dtype=object)[rows])
        return tuple.__getitem__(self, rows)
