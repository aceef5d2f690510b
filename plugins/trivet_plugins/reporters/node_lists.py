"""The alignment columns as text: `1=7 2=3`, or `4 5`."""

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Texts, offsets_of

Indices = NDArray[np.int64]

_SPACE, _EQUALS = b" ="


def node_lists(names: Texts, rows: Indices, count: int, *sides: Indices) -> Texts:
    """Write `count` cells. Item i goes into cell `rows[i]`, which must not fall as i rises.

    Each of `sides` holds an index into `names` for each item; an item's names are joined by `=`.
    """
    items = np.stack(sides, axis=1).astype(np.int64, copy=False)
    cells = offsets_of(np.bincount(rows, minlength=count))
    data = np.empty(int(np.diff(names.offsets).max(initial=0) + 1) * items.size, dtype=np.uint8)
    offsets = np.zeros(count + 1, dtype=np.int64)
    _write(names.data, names.offsets, items, cells, data, offsets)
    return Texts(data=data[: offsets[-1]], offsets=offsets)


@trivet.kernel
def _write(
    letters: NDArray[np.uint8],
    starts: Indices,
    items: Indices,
    cells: Indices,
    data: NDArray[np.uint8],
    offsets: Indices,
) -> None:
    end = 0
    for cell in range(len(cells) - 1):
        for item in range(cells[cell], cells[cell + 1]):
            for side in range(items.shape[1]):
                if side or item > cells[cell]:
                    data[end] = _EQUALS if side else _SPACE
                    end += 1
                name = items[item, side]
                for letter in range(starts[name], starts[name + 1]):
                    data[end] = letters[letter]
                    end += 1
        offsets[cell + 1] = end
