"""Edge lists: one graph a file, and on each line two nodes and perhaps a weight."""

import ast
import functools
import io
import itertools
import re
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

import trivet
from trivet.data import Structure
from trivet_plugins.readers.networks import MAX_EDGES, named_graph, too_large, weight_label
from trivet_plugins.readers.streams import whole
from trivet_plugins.readers.tables import (
    HEAD,
    Row,
    cell_text,
    column_name,
    first_fitting,
    read_rows,
    trimmed,
)

_COMMENT = ("#", "%")
# As SNAP and KONECT say it.
_DIRECTED = re.compile(r"^[#%][ \t]*(directed|asym)\b", re.IGNORECASE | re.MULTILINE)
_ENDS = (
    r"(source|src|from|head)(_?node)?(_?id)?|(node|vertex|protein|gene|interactor|id)_?[1a]",
    r"(target|dst|to|tail)(_?node)?(_?id)?|(node|vertex|protein|gene|interactor|id)_?[2b]",
)
_COMMENTED_HEADER = re.compile(rf"^#[ \t]*({_ENDS[0]})[ \t]+({_ENDS[1]})\b", re.I | re.M)
_ATTRIBUTES = re.compile(r"[ \t,;](\{(?:['\"].*)?\})\s*$")
_VALUE_COLUMNS = ("weight", "length", "distance", "label")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(([,\s']\d{3})+([.,]\d+)?|(\.\d{3})+,\d+)")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?")
# As accountants and spreadsheets show numbers: (3), 3-, $3 or 3%.
_DRESSED_NUMBER = re.compile(r"[(\[$€£] ?[+-]?[\d.,]+[)\]]?|[+-]?[\d.,]+ ?[%$€£-]")


class _Layout(NamedTuple):
    """How many lines precede the edges, and their columns.

    Attributes:
        weighted: The header says that the values are numbers.
    """

    above: int = 0
    source: int = 0
    target: int = 1
    value: int | None = 2
    weighted: bool = False


def _rows(text: str, name: str = "") -> Iterator[Row]:
    attributes: dict[int, str] = {}

    def plain_lines() -> Iterator[str]:
        for number, line in enumerate(io.StringIO(text), 1):
            if (found := _ATTRIBUTES.search(line)) and not line.startswith(_COMMENT):
                attributes[number], line = found[1], line[: found.start()]
            yield line

    lines = plain_lines() if "{" in text else io.StringIO(text)
    for number, cells in read_rows(lines, name, _COMMENT):
        # Files that were edited by hand have spaces on some lines and tabs on others.
        is_spaced = len(cells) == 1 and '"' not in cells[0]
        cells = cells[0].split() if is_spaced else list(map(cell_text, cells))
        if number in attributes:
            cells.append(_attribute(attributes.pop(number), number))
        yield number, cells


def _attribute(text: str, line: int) -> str:
    """The weight or label in the dictionary that NetworkX writes after an edge."""
    try:
        attributes = ast.literal_eval(text.strip())
        return str(attributes.get("weight", attributes.get("label", "")))
    except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError, MemoryError):
        raise ValueError(f"line {line} has attributes that cannot be read; correct it") from None


def _named_ends(cells: list[str]) -> tuple[int, int] | None:
    """The columns of sources and targets, if these cells are a header that names them."""
    source, target = (first_fitting(list(map(column_name, cells)), [each]) for each in _ENDS)
    return None if source is None or target is None else (source, target)


def has_edge_header(head: str) -> bool:
    if _COMMENTED_HEADER.search(head):
        return True
    try:
        rows = itertools.islice(_rows(head), 10)
        return "smiles" not in head.casefold() and any(_named_ends(cells) for _, cells in rows)
    except ValueError:
        return False


def _layout(head: list[list[str]], where: str) -> _Layout:
    for at, cells in enumerate(head):
        if (ends := _named_ends(cells)) and not any(map(_NUMBER.fullmatch, cells)):
            others = {cell for other in head if other is not cells for cell in other}
            if any(cells[end] in others for end in ends):
                trivet.warn(
                    "a line that may be a header is read as an edge, since its names recur",
                    where=f"{where}: {' '.join(cells)[:60]!r}",
                )
                break
            value = first_fitting(list(map(column_name, cells)), _VALUE_COLUMNS)
            is_weight = value is not None and column_name(cells[value]) != "label"
            if value is None and len(trimmed(cells)) == 3:
                value = 3 - sum(ends)
            return _Layout(at + 1, *ends, value, is_weight)
    weighted = [len(cells) > 2 and bool(_NUMBER.fullmatch(cells[2])) for cells in head]
    if len(head) > 1 and len(trimmed(head[0])) > 2 and not weighted[0] and all(weighted[1:]):
        return _Layout(above=1)
    numbered = ["".join(cells[:2]).isdecimal() for cells in head]
    if len(head) > 2 and not numbered[0] and all(numbered[1:]):
        trivet.warn("the first line is taken for a header, as all others are numbers", where=where)
        return _Layout(above=1)
    if any(len(trimmed(cells)) > 3 for cells in head):
        trivet.warn(
            "only two nodes and a weight are read from each line; quote names that have spaces",
            where=where,
        )
    return _Layout()


def split(file: trivet.InputFile) -> Iterator[bytes]:
    if (text := whole(file.text())).strip():
        yield text.encode()


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    text = record.decode()
    if text.count("\n") > MAX_EDGES + HEAD:
        raise too_large()
    rows = _rows(text, options.where.rpartition(":")[0])
    head = list(itertools.islice(rows, HEAD))
    above, source, target, column, weighted = _layout([cells for _, cells in head], options.where)
    edges = []
    for number, cells in itertools.chain(head[above:], rows):
        if len(cells) <= max(source, target) or not (cells[source] and cells[target]):
            raise ValueError(f"line {number} does not name two nodes; correct it")
        value = cells[column] if column is not None and column < len(cells) else ""
        edges.append((cells[source], cells[target], value and _label(value)))
    _warn_of_false_weights(edges, weighted, options.where)
    labels = dict.fromkeys((name for edge in edges for name in edge[:2]), "")
    return named_graph(labels, edges, directed=_DIRECTED.search(text) is not None)


def _warn_of_false_weights(edges: list[tuple[str, str, str]], weighted: bool, where: str) -> None:
    for label in dict.fromkeys(map(itemgetter(2), edges)):
        is_false = not _NUMBER.fullmatch(label) if weighted else _DRESSED_NUMBER.fullmatch(label)
        if label and is_false:
            trivet.warn(
                "a weight that is no plain number counts as a label; write it as in 2.5 or -3",
                where=f"{where}: {label[:40]!r}",
            )
            return


@functools.lru_cache(4096)
def _label(cell: str) -> str:
    cell = cell.replace("−", "-")
    if _THOUSANDS.fullmatch(cell):
        raise ValueError(
            f"the weight {cell} may set off thousands; write digits and a decimal point alone"
        )
    return weight_label(cell.replace(",", ".") if _NUMBER.fullmatch(cell) else cell)


EDGE_LIST = trivet.Reader(
    name="edge-list",
    help="One graph: on each line two nodes, and perhaps a weight or label.",
    suffixes=(".edgelist", ".edges", ".el", ".ncol"),
    split=split,
    parse=parse,
    version=3,
)
