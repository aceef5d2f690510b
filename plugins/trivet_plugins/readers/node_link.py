"""NetworkX's node-link JSON: one graph, a list of graphs, or one graph a line."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import (
    MAX_EDGES,
    MAX_NODES,
    labels_by_id,
    named_graph,
    too_large,
)
from trivet_plugins.readers.streams import MAX_RECORD, lines


def split(file: trivet.InputFile) -> Iterator[bytes]:
    stream = file.text()
    if file.suffix in (".jsonl", ".ndjson"):
        yield from (line.encode() for line in lines(stream) if line.strip())
        return
    text = stream.read(MAX_RECORD + 1)
    if len(text) > MAX_RECORD:
        raise ValueError(
            f"the file is over {MAX_RECORD >> 20} MB; save one graph a line, as .jsonl"
        )
    try:
        documents = [_load(text)] if text.strip() else []
    except ValueError as error:
        if "Extra data" not in str(error):
            raise
        yield from (line.encode() for line in text.split("\n") if line.strip())
        return
    for document in documents:
        for graph in document if isinstance(document, list) else [document]:
            yield json.dumps(graph).encode()


def _load(text: str) -> Any:
    # Each bracket takes a hundred bytes of memory. A node may have two, and an edge has one.
    if text.count("{") + text.count("[") > 2 * MAX_NODES + MAX_EDGES:
        raise too_large()
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON ({error}); correct it") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply for a graph") from None


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    graph = _load(record.decode())
    nodes = _objects(graph, "nodes")
    edges = _objects(graph, "links" if "links" in graph else "edges")
    ids = [_text(node.get("id", number)) for number, node in enumerate(nodes)]
    labels = labels_by_id(zip(ids, (_text(node.get("label")) for node in nodes), strict=True))
    if nodes and not any(labels.values()):
        trivet.warn("no node has a `label`, so all nodes count as alike", where=options.where)
    about = graph.get("graph")
    return named_graph(
        labels,
        (
            (
                _text(edge.get("source")),
                _text(edge.get("target")),
                _text(edge.get("label", edge.get("weight"))),
            )
            for edge in edges
        ),
        title=_text(about.get("name", about.get("id"))) if isinstance(about, dict) else "",
        directed=graph.get("directed") is True,
        positions=None if options.coordinates == "none" else _positions(nodes, ids, options),
    )


def _objects(graph: Any, key: str) -> list[dict[str, Any]]:
    items = graph.get(key) if isinstance(graph, dict) else None
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise ValueError(f"not a node-link graph: it needs `{key}`, a list of objects")
    return items


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return (value or "").strip()
    whole = isinstance(value, float) and value.is_integer()
    return json.dumps(int(value) if whole else value, separators=(",", ":"))


def _positions(
    nodes: list[dict[str, Any]], ids: list[str], options: trivet.ReadOptions
) -> NDArray[np.float64]:
    positions = np.zeros((len(nodes), 3))
    wanted: tuple[int, ...] = (3, 2)
    for row, node, name in zip(positions, nodes, ids, strict=True):
        try:
            point = np.array(node["pos"], dtype=np.float64)
        except (KeyError, ValueError, TypeError, OverflowError):
            point = np.zeros(0)
        if point.ndim != 1 or len(point) not in wanted:
            raise ValueError(f"node {name!r} needs `pos`, a list of {wanted[0]} numbers")
        row[: len(point)], wanted = point, (len(point),)
    if wanted == (2,) and options.coordinates != "2d":
        trivet.warn("`pos` has two numbers, so the graph lies at z = 0", where=options.where)
    return positions


NODE_LINK = trivet.Reader(
    name="node-link",
    help="NetworkX node-link JSON, with `label` and `pos` on the nodes.",
    suffixes=(".json", ".jsonl", ".ndjson"),
    split=split,
    parse=parse,
)
