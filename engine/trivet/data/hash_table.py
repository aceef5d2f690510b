"""An index from integer keys to lists of entries."""

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact


class HashTable(Artifact):
    """Sorted keys with offsets into their entries, so that a mapped table is ready to probe.

    Attributes:
        scheme: What keys and entries mean. A matcher refuses a scheme that it does not know.
        bin_width: The width of the bins into which lengths were rounded.
        keys: (keys,) ascending.
        offsets: (keys + 1,) where each key's entries start.
        entries: (entries, ...)
        unhashed: The items that were too large to hash. A search must look at these directly.
    """

    scheme: str
    bin_width: float
    keys: NDArray[np.int64]
    offsets: NDArray[np.int64]
    entries: NDArray[np.int32]
    unhashed: NDArray[np.int32]
