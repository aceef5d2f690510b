"""gSpan's text format: `t # id` starts a graph, `v id label` is a node, `e id id label` an edge."""

import re
from collections.abc import Iterator

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import labels_by_id, named_graph
from trivet_plugins.readers.streams import split_at

_START = re.compile(r"\n(?=[ \t]*t\s)")
_COMMENT = ("#", "%")
_END = ["t", "#", "-1"]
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


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    header, *rows = _fields(record.decode())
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
    title = " ".join(header[1:]).removeprefix("#").partition(" * ")[0]
    return named_graph(labels_by_id(nodes), edges, title=title)


GSPAN = trivet.Reader(
    name="gspan",
    help="gSpan's lines: `t # id`, `v id label` and `e id id label`.",
    suffixes=(".gspan", ".lg"),
    split=split,
    parse=parse,
)
