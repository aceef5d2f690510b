"""Binary heaps for kernels, in two arrays. The top has the greatest key, then the greatest row."""

import trivet
from trivet_plugins.metrics.vectors import Floats, Rows


@trivet.kernel(inline=True)
def precedes(key: float, row: int, other_key: float, other_row: int) -> bool:
    return (key < other_key) | ((key == other_key) & (row < other_row))


@trivet.kernel
def push(keys: Floats, rows: Rows, size: int, key: float, row: int) -> None:
    """Add an entry to a heap of `size` entries."""
    place = size
    while place:
        parent = (place - 1) >> 1
        if not precedes(keys[parent], rows[parent], key, row):
            break
        keys[place], rows[place] = keys[parent], rows[parent]
        place = parent
    keys[place], rows[place] = key, row


@trivet.kernel
def replace_top(keys: Floats, rows: Rows, size: int, key: float, row: int) -> None:
    place, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += precedes(keys[child], rows[child], keys[child + 1], rows[child + 1])
        if not precedes(key, row, keys[child], rows[child]):
            break
        keys[place], rows[place] = keys[child], rows[child]
        place, child = child, 2 * child + 1
    keys[place], rows[place] = key, row


@trivet.kernel(inline=True)
def pop(keys: Floats, rows: Rows, size: int) -> tuple[float, int]:
    """Remove the top of a heap of `size` entries."""
    key, row = keys[0], rows[0]
    replace_top(keys, rows, size - 1, keys[size - 1], rows[size - 1])
    return key, row


@trivet.kernel
def keep_least(keys: Floats, rows: Rows, size: int, most: int, key: float, row: int) -> int:
    """Offer an entry to a heap that keeps the `most` least. Returns its new size."""
    if size < most:
        push(keys, rows, size, key, row)
        return size + 1
    if precedes(key, row, keys[0], rows[0]):
        replace_top(keys, rows, size, key, row)
    return size


@trivet.kernel
def drain(keys: Floats, rows: Rows, size: int, out_keys: Floats, out_rows: Rows, at: int) -> None:
    """Empty a heap into the arrays from `at` on, the least first."""
    for left in range(size, 0, -1):
        out_keys[at + left - 1], out_rows[at + left - 1] = pop(keys, rows, left)
