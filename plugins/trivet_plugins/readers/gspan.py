"""gSpan's text format: `t # id` starts a graph, `v id label` is a node, `e id id label` an edge."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import labels_by_id, named_graph
from trivet_plugins.readers.streams import split_at

_START = re.compile(r"\n(?=[ \t]*t\s)")
_COMMENT = ("#", "%")
_END = ["t", "#", "-1"]
_REGULAR = re.compile(r"(?:\nv \d++ \S++)++(?:\ne \d++ \d++ \S++)*+")
_NUMBERS = {str(number): number for number in range(1000)}
_NAMES = list(_NUMBERS)
_OPENING = re.compile(r"^[ \t]*t[ \t]+\S.*\n\s*v[ \t]+\S+[ \t]+\S", re.MULTILINE)


def looks_like_gspan(head: str) -> bool:
    return _OPENING.search(head) is not None


def _fields(text: str) -> list[list[str]]:
    rows = map(str.split, text.split("\n"))
    return [fields for fields in rows if fields and not fields[0].startswith(_COMMENT)]


def split(file: trivet.InputFile) -> Iterator[bytes]:
    for piece in map(str.strip, split_at(file.text(), _START)):
        is_graph = piece.startswith("t") and piece.split(maxsplit=3)[:3] != _END
        if is_graph or _fields(piece) not in ([], [_END]):
            yield piece.encode()


def _title(header: list[str]) -> str:
    return " ".join(header[1:]).removeprefix("#").partition(" * ")[0].strip()


def _regular(header: str, body: str) -> Structure | None:
    """The quick way: for nodes in order from 0, then distinct edges, each with a one-word label."""
    if not _REGULAR.fullmatch(body):
        return None
    words, count = body.split(), body.count("\nv ")
    nodes, edges = words[: 3 * count], words[3 * count :]
    if nodes[1::3] != _NAMES[:count]:
        return None
    try:
        ends = zip(*(map(_NUMBERS.__getitem__, edges[at::4]) for at in (1, 2)), strict=True)
        pairs = [(a, b) if a < b else (b, a) for a, b in ends]
    except KeyError:
        return None
    flat = list(itertools.chain.from_iterable(pairs))
    if len(set(pairs)) < len(pairs) or max(flat, default=0) >= count:
        return None
    return Structure(
        title=_title(header.split()),
        labels=nodes[2::3],
        names=nodes[1::3],
        edges=np.array(flat, dtype=np.int32).reshape(-1, 2),
        edge_labels=edges[3::4],
    )


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    text = record.decode()
    first = text.partition("\n")[0]
    if first.startswith("t ") and (graph := _regular(first, text[len(first) :])):
        return graph
    header, *rows = _fields(text)
    if header[0] != "t":
        raise ValueError("a graph must start with a line such as `t # 0`; add one")
    nodes, edges = [], []
    for fields in rows:
        if fields[0] == "v" and len(fields) >= 3:
            nodes.append((fields[1], " ".join(fields[2:])))
        elif fields[0] == "e" and len(fields) >= 3:
            edges.append((fields[1], fields[2], " ".join(fields[3:])))
        elif fields[0] != "x":  # Miners list a pattern's graphs on such a line.
            line = " ".join(fields)[:80]
            raise ValueError(f"{line!r} is neither `v id label` nor `e id id label`; correct it")
    return named_graph(labels_by_id(nodes), edges, title=_title(header))


GSPAN = trivet.Reader(
    name="gspan",
    help="gSpan's lines: `t # id`, `v id label` and `e id id label`.",
    suffixes=(".gspan", ".lg"),
    split=split,
    parse=parse,
)
