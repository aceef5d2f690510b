"""The TU format: a set of graphs in several files, `NAME_A.txt`, `NAME_node_labels.txt` and so on.

A reader takes one file, so `joined` first makes one of each set's files.
"""

import io
import json
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs, Structure, offsets_of
from trivet_plugins.readers.networks import MAX_NODES, too_large

MAX_PART = 256 << 20

_PART = re.compile(
    r"(.+)_(A|graph_indicator|(?:graph|node|edge)_(?:labels|attributes))\.txt(?:\.(?:gz|bz2|xz))?"
)
_README = re.compile(r"(.*/)?readme(\.txt|\.md)?", re.IGNORECASE)
_UNUSED = ("graph_attributes", "edge_attributes")
_CLASS = "class"


def set_of(name: str) -> str | None:
    """The set that a file's name makes it a part of."""
    part = _PART.fullmatch(name)
    return part[1] if part else None


def is_readme(name: str) -> bool:
    return _README.fullmatch(name) is not None


def graph_classes(graphs: Graphs) -> list[str] | None:
    """Each structure's class, from `NAME_graph_labels.txt`. None if the shard has no classes."""
    if _CLASS not in graphs.node_data:
        return None
    return list(map(str, graphs.node_data[_CLASS][graphs.node_offsets[:-1]].tolist()))


def joined(files: Iterable[trivet.InputFile]) -> Iterator[trivet.InputFile]:
    """The files, with one `.tu` file in place of those of each set, and without a set's README."""
    name = ""
    parts: dict[str, str] = {}
    readmes = []
    has_sets = False

    def finished() -> Iterator[trivet.InputFile]:
        if parts:
            stream: Any = io.BufferedReader(io.BytesIO(json.dumps(parts).encode()))
            parts.clear()
            yield trivet.InputFile(name, ".tu", stream)

    for file in files:
        if part := _PART.fullmatch(file.name):
            if part[1] != name:
                yield from finished()
            name, has_sets = part[1], True
            if part[2] not in _UNUSED:
                parts[part[2]] = _content(file)
        elif is_readme(file.name):
            readmes.append(file.name)
        else:
            if "A" in parts and not file.name.startswith(name):
                yield from finished()
            yield file
    yield from finished()
    for readme in () if has_sets else readmes:
        trivet.skip(readme, None, "a README holds no structures")


def _content(file: trivet.InputFile) -> str:
    stream, chunks = file.text(), []
    while chunk := stream.read(1 << 20):
        chunks.append(chunk)
        if len(chunks) > MAX_PART >> 20:
            raise trivet.InputError(
                f"{file.name} is over {MAX_PART >> 20} MB; split the set, or save it as .jsonl"
            )
    return "".join(chunks)


def _lines(parts: dict[str, str], part: str, count: int | None = None) -> list[str]:
    lines = parts[part].strip().split("\n") if parts[part].strip() else []
    if count is not None and len(lines) != count:
        raise ValueError(f"_{part}.txt has {len(lines):,} lines, not {count:,}; copy it again")
    return lines


def _numbers(
    parts: dict[str, str], part: str, dtype: type, width: int, count: int | None = None
) -> NDArray[Any]:
    if count is not None:
        _lines(parts, part, count)
    if not (text := parts[part].replace(",", " ").strip().encode()):
        return np.zeros((0, width), dtype=dtype)
    try:
        values: NDArray[Any] = np.loadtxt(io.BytesIO(text), dtype=dtype, comments=None, ndmin=2)
        return values.reshape(count or len(values), width)
    except (ValueError, OverflowError):
        what = f"{width} {'whole ' * (dtype is np.int64)}number{'s' * (width > 1)}"
        raise ValueError(f"each line of _{part}.txt must hold {what}; correct it") from None


def _labels(parts: dict[str, str], part: str, count: int) -> NDArray[np.object_]:
    if part not in parts:
        return np.full(count, "", dtype=object)
    return np.array(["".join(line.split()) for line in _lines(parts, part, count)], dtype=object)


def split(file: trivet.InputFile) -> Iterator[bytes]:
    parts = json.loads(file.stream.read()) if file.stream.peek(2).startswith(b'{"') else {}
    for needed in ("A", "graph_indicator"):
        if needed not in parts:
            raise ValueError(f"a TU set needs NAME_{needed}.txt; give its whole folder or zip")
    numbers, owners = np.unique(
        _numbers(parts, "graph_indicator", np.int64, 1)[:, 0], return_inverse=True
    )
    edges = _numbers(parts, "A", np.int64, 2) - 1
    if (bad := ((edges < 0) | (edges >= len(owners))).any(axis=1)).any():
        raise ValueError(f"line {bad.argmax() + 1} of _A.txt names no node; nodes count from 1")
    if (bad := owners[edges[:, 0]] != owners[edges[:, 1]]).any():
        raise ValueError(f"line {bad.argmax() + 1} of _A.txt joins two graphs; correct it")
    labels = _labels(parts, "node_labels", len(owners))
    edge_labels = _labels(parts, "edge_labels", len(edges))
    classes = points = None
    if "graph_labels" in parts:
        if numbers.min(initial=1) < 1:
            raise ValueError("_graph_indicator.txt must count graphs from 1; correct it")
        classes = _numbers(parts, "graph_labels", np.int64, 1, numbers.max(initial=0))[numbers - 1]
    width = parts.get("node_attributes", "").lstrip().partition("\n")[0].count(",") + 1
    if width in (2, 3):
        points = _numbers(parts, "node_attributes", np.float64, width, len(owners))

    node_order = np.argsort(owners, kind="stable")
    node_offsets = offsets_of(np.bincount(owners))
    local = np.argsort(node_order) - node_offsets[owners]
    edges.sort(axis=1)
    kept = np.unique(edges[:, 0] * len(owners) + edges[:, 1], return_index=True)[1]
    kept = kept[np.argsort(owners[edges[kept, 0]], kind="stable")]
    edge_offsets = offsets_of(np.bincount(owners[edges[kept, 0]], minlength=len(numbers)))
    for graph, (start, end) in enumerate(pairwise(node_offsets.tolist())):
        nodes, links = node_order[start:end], kept[edge_offsets[graph] : edge_offsets[graph + 1]]
        record = [
            str(numbers[graph]),
            labels[nodes].tolist(),
            local[edges[links]].ravel().tolist(),
            edge_labels[links].tolist(),
            None if classes is None else int(classes[graph, 0]),
            None if points is None else points[nodes].tolist(),
        ]
        yield json.dumps(record, separators=(",", ":")).encode()


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    title, labels, edges, edge_labels, graph_class, points = json.loads(record)
    if len(labels) > MAX_NODES:
        raise too_large()
    positions = None
    if points and (len(points[0]) == 3 or options.coordinates == "2d"):
        positions = np.zeros((len(labels), 3))
        positions[:, : len(points[0])] = points
    return Structure(
        title=title,
        labels=labels,
        positions=positions,
        edges=edges,
        edge_labels=edge_labels,
        node_data={} if graph_class is None else {_CLASS: np.full(len(labels), graph_class)},
    )


TU = trivet.Reader(
    name="tu",
    help="A folder or zip of the TU collection: NAME_A.txt, NAME_graph_indicator.txt and others.",
    suffixes=(".tu",),
    split=split,
    parse=parse,
)
