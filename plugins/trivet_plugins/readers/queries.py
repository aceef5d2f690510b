"""Choosing a motif's nodes in a query structure: `B57,B102:DE,C195`."""

import itertools
import re
from typing import Any

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Graphs, Structure, Texts, structure_ids
from trivet_plugins.geometry.residues import LABEL_OF_LETTER, PointParams, points_of

MAX_NODES = 2000
"""In a query. The search's memory grows with the square of this."""
_NUMBER = re.compile(r"-?\d+")
_SUGGESTED = 6


class Queries(Artifact):
    """Motifs as structures of their chosen nodes alone, titled by their ids.

    Attributes:
        alternatives: For each node, the further labels that it may pair with, a line each.
    """

    graphs: Graphs
    alternatives: Texts


class QueryParams(PointParams):
    nodes: tuple[str, ...] = ()
    """The motif, such as B57,B102:DE,C195; by default every node. Semicolons separate several
    motifs, and `ID=` before one ties it to one query."""

    @pydantic.field_validator("nodes", mode="before")
    @classmethod
    def _split(cls, given: Any) -> list[str]:
        texts = map(str, given if isinstance(given, list | tuple) else [given])
        return [each.strip() for text in texts for each in text.split(";") if each.strip()]


@trivet.stage("read.queries", version=2)
def read_queries(graphs: trivet.Shards[Graphs], params: QueryParams) -> Queries:
    """Cut each motif out of its query structure."""
    ids = structure_ids(graphs).tolist()
    motifs = [each.rpartition("=") for each in params.nodes or ("all",)]
    for owner, _, _ in motifs:
        if owner and owner.strip() not in ids:
            raise trivet.InputError(
                f"`nodes` names the query {owner!r}, but the queries are {', '.join(ids[:10])}"
            )
    parts, taken = [], set(ids)
    alternatives: list[str] = []
    for name, structure in zip(ids, itertools.chain.from_iterable(graphs), strict=True):
        own = [nodes for owner, _, nodes in motifs if owner.strip() in ("", name)]
        if not own:
            trivet.warn("`nodes` gives no motif for a query, so it was left out", where=name)
        # A query with a repeated title may have the name of a second motif already.
        further = (f"{name}#{number}" for number in itertools.count(2))
        titles = itertools.chain([name], itertools.filterfalse(taken.__contains__, further))
        for nodes, title in zip(own, titles, strict=False):
            part, others = cut_motif(structure, nodes, title)
            parts.append(part)
            alternatives += map("\n".join, others)
    queries = Graphs.of(parts)
    points_of(queries, params.points)  # For its warning.
    return Queries(graphs=queries, alternatives=Texts.of(alternatives))


def cut_motif(structure: Structure, nodes: str, title: str) -> tuple[Structure, list[list[str]]]:
    """The chosen nodes as a structure, and each one's alternative labels."""
    names = list(structure.node_names)
    places: list[int] = []
    alternatives: list[list[str]] = []
    if nodes.strip() == "all":
        places, alternatives = list(range(len(names))), [[] for _ in names]
    else:
        for item in nodes.replace(",", " ").split():
            name, _, others = (item, "", "") if item in names else item.partition(":")
            if name not in names:
                raise trivet.InputError(
                    f"{title} has no node {name}; {_near(name, structure, names)}"
                )
            if names.index(name) in places:
                raise trivet.InputError(f"`nodes` lists {name} twice; remove one")
            places.append(names.index(name))
            alternatives.append(_labels(others, structure.kind, item) if others else [])
    if not 3 <= len(places) <= MAX_NODES:
        raise trivet.InputError(
            f"a motif needs 3 to {MAX_NODES:,} nodes, but that of {title} has {len(places):,}; "
            "choose them with nodes="
        )
    if structure.positions is None:
        raise trivet.InputError(f"{title} has no coordinates; a query needs them")
    part = Structure(
        title=title,
        labels=[structure.labels[place] for place in places],
        names=[names[place] for place in places],
        positions=structure.positions[places],
        kind=structure.kind,
        node_data={key: np.asarray(each)[places] for key, each in structure.node_data.items()},
    )
    return part, alternatives


def _labels(text: str, kind: str, item: str) -> list[str]:
    if kind == "protein":
        if text == "*":
            return list(LABEL_OF_LETTER.values())
        if set(text) <= set(LABEL_OF_LETTER):
            return [LABEL_OF_LETTER[letter] for letter in text]
        raise trivet.InputError(f"in {item}, give capital one-letter codes, such as :DE, or :*")
    if kind != "molecule":
        return text.split("/")
    from trivet_plugins.readers.perception import SYMBOLS

    symbols = list(SYMBOLS) if text == "*" else re.findall(r".[a-z]?", text)
    if not set(symbols) <= set(SYMBOLS):
        raise trivet.InputError(f"in {item}, give element symbols, such as :NO or :ClBr, or :*")
    return symbols


def _near(name: str, structure: Structure, names: list[str]) -> str:
    """The nodes with that number in any chain, and then its neighbours in its own."""

    def split(text: str) -> tuple[str, int]:
        chain, _, rest = text.rpartition("/")
        number = _NUMBER.search(rest)
        return (chain or rest[: number.start()], int(number[0])) if number else (text, 0)

    chain, number = split(name)

    def remoteness(node: int) -> tuple[bool, bool, int]:
        other_chain, other = split(names[node])
        return other != number, other_chain.upper() != chain.upper(), abs(other - number)

    nearest = sorted(range(len(names)), key=remoteness)[:_SUGGESTED]
    listed = ", ".join(f"{names[node]} ({structure.labels[node]})" for node in nearest)
    return f"near it are {listed}" + ". Hydrogens are no nodes" * (structure.kind == "molecule")
