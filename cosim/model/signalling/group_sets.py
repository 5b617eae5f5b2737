"""Sets of a signal's groups, held in the bits of a number."""

import numpy as np

from ..kernels import inlined_kernel

_MODULUS = 67  # the powers of two below 2^66 all leave different remainders
_BIT_OF = np.zeros(_MODULUS, dtype=np.int64)
_BIT_OF[[2**bit % _MODULUS for bit in range(63)]] = range(63)


@inlined_kernel
def first_member(groups: int) -> int:
    """Of a set that is not empty. `groups &= groups - 1` then takes it out."""
    return int(_BIT_OF[np.uint64(groups & -groups) % np.uint64(_MODULUS)])
