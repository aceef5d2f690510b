"""What every query language is translated to: a graph with a condition on each node and edge."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from trivet.data import Structure
from trivet_plugins.geometry.structures import edges_of

UNBOUNDED = 2**30
UNSPECIFIED = "unspecified"
"""The label of a bond with no order, which RDKit lets stand for any bond of a SMILES query."""


class Condition(NamedTuple):
    """One of the following.

    - `is`: `terms` are a property and its value.
    - `and`, `or`, `not`: they are conditions.
    - `starts`: it is a `Pattern`, whose first node the node can be.
    - `rdkit`: it is an RDKit query of one atom.
    """

    operator: Literal["is", "and", "or", "not", "starts", "rdkit"]
    terms: tuple[Any, ...]


def has(name: str, value: str | int) -> Condition:
    return Condition("is", (name, value))


def all_of(*terms: Condition) -> Condition:
    return Condition("and", terms)


def any_of(*terms: Condition) -> Condition:
    return Condition("or", terms)


def negated(term: Condition) -> Condition:
    return Condition("not", (term,))


ANYTHING = all_of()
ALONG = negated(all_of(has("directed", 1), has("reversed", 1)))
"""An edge that is undirected, or points the way that the query's does."""


@functools.lru_cache(maxsize=4096)
def fixed_label(condition: Condition) -> str | None:
    """The label that everything which meets the condition has, if there is one."""
    operator, terms = condition
    if operator == "is":
        return terms[1] if terms[0] == "label" and terms[1] != UNSPECIFIED else None
    if operator == "and":
        return next((label for label in map(fixed_label, terms) if label is not None), None)
    if operator == "or":
        labels = {fixed_label(term) for term in terms if term != has("label", UNSPECIFIED)}
        return labels.pop() if len(labels) == 1 else None
    return fixed_label(terms[0].nodes[0]) if operator == "starts" else None


@functools.lru_cache(maxsize=4096)
def needs_context(condition: Condition) -> bool:
    """Whether a node's own properties do not settle the condition."""
    if condition.operator in ("and", "or", "not"):
        return any(map(needs_context, condition.terms))
    return condition.operator != "is"


@functools.lru_cache(maxsize=4096)
def without_context(condition: Condition, wider: bool = True) -> Condition:
    """A condition on properties alone, which more nodes meet; or fewer, if not `wider`."""
    operator, terms = condition
    if operator == "is":
        return condition
    if operator in ("and", "or", "not"):
        inner = wider != (operator == "not")
        return Condition(operator, tuple(without_context(term, inner) for term in terms))
    if not wider:
        return any_of()
    return without_context(terms[0].nodes[0]) if operator == "starts" else ANYTHING


class Link(NamedTuple):
    """An edge of a pattern, or a path of such edges with up to `spare` nodes of any kind inside.

    Attributes:
        inside: The index into the pattern's `names` for those nodes.
    """

    source: int
    target: int
    condition: Condition
    spare: int = 0
    inside: int = -1


@dataclasses.dataclass(frozen=True, eq=False)
class Pattern:
    """A query. It occurs where its nodes, and those inside its links, go to distinct nodes.

    Attributes:
        names: For each node, and then any that only links use.
    """

    nodes: Sequence[Condition]
    links: Sequence[Link]
    names: Sequence[str]


def graph_pattern(structure: Structure) -> Pattern:
    """A node or edge without a label stands for any."""

    def labelled(label: str) -> Condition:
        return has("label", label) if label else ANYTHING

    way = ALONG if structure.directed else ANYTHING
    return Pattern(
        nodes=list(map(labelled, structure.labels)),
        links=[
            Link(source, target, all_of(labelled(label), way))
            for source, target, label in edges_of(structure)
        ],
        names=structure.node_names,
    )
