"""GraphML, as NetworkX, igraph, Gephi and Cytoscape write it."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import MAX_EDGES, labels_by_id, named_graph, weight_label
from trivet_plugins.readers.streams import whole


def looks_like_graphml(head: str) -> bool:
    return head.lstrip().startswith("<") and "<graphml" in head


def split(file: trivet.InputFile) -> Iterator[bytes]:
    """Each graph as JSON, since the keys that name its attributes lie outside it."""
    from xml.etree import ElementTree

    if not (text := whole(file.text()).strip()):
        return
    if "<!ENTITY" in text:
        raise ValueError("the XML declares entities, which are not expanded; write them out")
    if text.count("<") > MAX_EDGES:
        raise ValueError(f"the XML has more than {MAX_EDGES:,} tags; save it as an edge list")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML ({error}); correct it") from None
    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name", key.get("id", "")).casefold() for key in keys}
    defaults = {
        kind: {
            names[key.get("id")]: default.strip()
            for key in keys
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("{*}default"))
        }
        for kind in ("graph", "node", "edge")
    }

    def described(element: ElementTree.Element, kind: str) -> dict[str, Any]:
        given = {
            names.get(data.get("key"), data.get("key", "")): (data.text or "").strip()
            for data in element.iterfind("{*}data")
        }
        return defaults[kind] | given | element.attrib

    for graph in root.iterfind("{*}graph"):
        parts = {
            f"{kind}s": [described(each, kind) for each in graph.iterfind(f".//{{*}}{kind}")]
            for kind in ("node", "edge")
        }
        hyperedges = graph.find(".//{*}hyperedge") is not None
        yield json.dumps(described(graph, "graph") | parts | {"hyperedges": hyperedges}).encode()


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    graph = json.loads(record)
    if graph["hyperedges"]:
        raise ValueError("the graph has hyperedges; replace each by a node and plain edges")
    default = "true" if graph.get("edgedefault") == "directed" else "false"
    arrows = [edge.get("directed", default) in ("true", "1") for edge in graph["edges"]]
    directed = any(arrows) if arrows else default == "true"
    edges = []
    for edge, is_arrow in zip(graph["edges"], arrows, strict=True):
        label = edge.get("label") or weight_label(edge.get("weight", ""))
        edges.append((edge.get("source"), edge.get("target"), label))
        if directed and not is_arrow:
            edges.append((edge.get("target"), edge.get("source"), label))
    labels = labels_by_id((node.get("id", ""), node.get("label", "")) for node in graph["nodes"])
    return named_graph(
        labels,
        edges,
        title=graph.get("name") or graph.get("id", ""),
        directed=directed,
        positions=None if options.coordinates == "none" else _positions(graph["nodes"], options),
    )


def _positions(nodes: list[dict[str, str]], options: trivet.ReadOptions) -> NDArray[np.float64]:
    flat = options.coordinates == "2d"
    positions = np.zeros((len(nodes), 3))
    for row, node in zip(positions, nodes, strict=True):
        try:
            row[:] = float(node["x"]), float(node["y"]), float(node.get("z", "0" if flat else ""))
        except (KeyError, ValueError):
            axes = "`x` and `y`" if flat else "`x`, `y` and `z`"
            raise ValueError(f"node {node.get('id')!r} needs the numbers {axes}") from None
    return positions


GRAPHML = trivet.Reader(
    name="graphml",
    help="GraphML, with `label` on nodes, and `label` or `weight` on edges.",
    suffixes=(".graphml",),
    split=split,
    parse=parse,
)
