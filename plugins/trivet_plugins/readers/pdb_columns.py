"""Checking a PDB file's coordinates, since gemmi takes for 0 whatever is no number."""

import numpy as np
from numpy.typing import NDArray

import trivet

_FIRST, _WIDTH, _END = 30, 8, 54
_NEWLINE = ord("\n")
_ATOM, _HETATM = (int.from_bytes(name, "little") for name in (b"ATOM", b"HETA"))

# An automaton for a decimal number between spaces. Those from `_WHOLE` on accept.
_BAD, _BEFORE, _SIGNED, _POINT, _WHOLE, _FRACTION, _AFTER = range(7)
_DIGITS = b"0123456789"
_MOVES = {
    _BEFORE: {b" ": _BEFORE, b"+-": _SIGNED, b".": _POINT, _DIGITS: _WHOLE},
    _SIGNED: {b".": _POINT, _DIGITS: _WHOLE},
    _POINT: {_DIGITS: _FRACTION},
    _WHOLE: {_DIGITS: _WHOLE, b".": _FRACTION, b" ": _AFTER},
    _FRACTION: {_DIGITS: _FRACTION, b" ": _AFTER},
    _AFTER: {b" ": _AFTER},
}
_NEXT = np.full((_AFTER + 1, 256), _BAD, dtype=np.uint8)
for _state, _moves in _MOVES.items():
    for _letters, _following in _moves.items():
        _NEXT[_state, list(_letters)] = _following


def count_atoms(record: bytes) -> int:
    """Raises ValueError at the first atom without three numbers."""
    count, start = _scan(np.frombuffer(record, dtype=np.uint8))
    if start >= 0:
        line = record.count(b"\n", 0, start) + 1
        raise ValueError(f"line {line} lacks three numbers in columns 31 to 54; correct it")
    return count


@trivet.kernel
def _scan(text: NDArray[np.uint8]) -> tuple[int, int]:
    """The atoms, and where the first faulty line starts, or -1."""
    count, start, usual = 0, 0, _END
    while start + 4 <= len(text):
        head, end = np.int64(0), start
        for place in range(4):
            head |= np.int64(text[start + place]) << 8 * place
        is_atom = head in (_ATOM, _HETATM)
        if is_atom:
            if start + _END > len(text) or not _are_numbers(text, start + _FIRST):
                return count, start
            count += 1
            # A line as long as the one before it has no room for a second atom.
            guess = start + usual
            end = guess if guess < len(text) and text[guess] == _NEWLINE else start + _END
        while end < len(text) and text[end] != _NEWLINE:
            end += 1
        if is_atom and end - start < 2 * _END:
            usual = end - start
        start = end + 1
    return count, -1


@trivet.kernel(inline=True)
def _are_numbers(text: NDArray[np.uint8], start: int) -> bool:
    x = y = z = np.uint8(_BEFORE)
    for offset in range(_WIDTH):
        place = start + offset
        x = _NEXT[x, text[np.uint64(place)]]
        y = _NEXT[y, text[np.uint64(place + _WIDTH)]]
        z = _NEXT[z, text[np.uint64(place + 2 * _WIDTH)]]
    return bool(min(x, y, z) >= _WHOLE)
