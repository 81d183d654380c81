"""Stops the C library from handing a batch's arrays back to the system, only to ask for them again."""

from functools import cache

import numpy as np

_BYTES = 24_000_000


@cache
def keep_freed_memory() -> None:
    """Call before a long run of batches, which would otherwise spend half their time on page faults.

    glibc keeps up to twice the largest block that it has seen freed. This block is never written, so it takes no room.
    """
    np.empty(_BYTES, np.uint8)
