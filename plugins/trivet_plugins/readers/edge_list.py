"""Edge lists: one graph a file, and on each line two nodes and perhaps a weight."""

import ast
import csv
import re
from collections.abc import Iterator

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import named_graph, weight_label
from trivet_plugins.readers.streams import whole
from trivet_plugins.readers.tables import column_name

_COMMENT = ("#", "%")
# As SNAP and KONECT say it.
_DIRECTED = re.compile(r"^[#%][ \t]*(directed|asym)\b", re.IGNORECASE | re.MULTILINE)
_HEADERS = re.compile(
    r"(source|src|from|head)(_?node)?(_?id)? (target|dst|to|tail)(_?node)?(_?id)?"
    r"|(node|protein|gene|id)_?[1a] (node|protein|gene|id)_?[2b]"
)
_VALUE_COLUMNS = ("weight", "length", "distance", "label")


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and cells of each line. The first one decides what separates cells."""
    delimiter = None
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith(_COMMENT):
            continue
        plain, brace, attributes = line.partition(" {")
        if delimiter is None:
            delimiter = next((mark for mark in "\t;," if mark in plain), " ")
        if delimiter in "\t " and '"' not in plain:
            cells = plain.split("\t" if delimiter == "\t" and "\t" in plain else None)
        else:
            cells = next(csv.reader([plain], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield number, [*cells, _attribute(brace + attributes, number)] if brace else cells


def _attribute(text: str, line: int) -> str:
    """The weight or label in the dictionary that NetworkX writes after an edge."""
    try:
        attributes = ast.literal_eval(text.strip())
        return str(attributes.get("weight", attributes.get("label", "")))
    except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError, MemoryError):
        raise ValueError(f"line {line} has attributes that cannot be read; correct it") from None


def _is_header(cells: list[str]) -> bool:
    return _HEADERS.fullmatch(" ".join(map(column_name, cells[:2]))) is not None


def has_edge_header(head: str) -> bool:
    try:
        return "smiles" not in head.casefold() and _is_header(next(_rows(head), (0, []))[1])
    except (ValueError, csv.Error):
        return False


def split(file: trivet.InputFile) -> Iterator[bytes]:
    if (text := whole(file.text())).strip():
        yield text.encode()


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    text = record.decode()
    try:
        rows = list(_rows(text))
    except csv.Error as error:
        raise ValueError(f"a line is not valid CSV ({error}); check its quotes") from None
    column: int | None = 2
    if rows and _is_header(rows[0][1]):
        names = list(map(column_name, rows.pop(0)[1]))
        known = (names.index(name) for name in _VALUE_COLUMNS if name in names)
        column = next(known, 2 if len(names) == 3 else None)
    edges = []
    for number, cells in rows:
        if len(cells) < 2 or not (cells[0] and cells[1]):
            raise ValueError(f"line {number} does not name two nodes; correct it")
        value = cells[column] if column and column < len(cells) else ""
        edges.append((cells[0], cells[1], value and weight_label(value)))
    labels = dict.fromkeys((name for edge in edges for name in edge[:2]), "")
    return named_graph(labels, edges, directed=_DIRECTED.search(text) is not None)


EDGE_LIST = trivet.Reader(
    name="edge-list",
    help="One graph: on each line two nodes, and perhaps a weight or label.",
    suffixes=(".edgelist", ".edges", ".el", ".ncol"),
    split=split,
    parse=parse,
)
