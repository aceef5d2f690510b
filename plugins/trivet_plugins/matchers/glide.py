"""GLIDE, the linear notation for graph queries of Giugno and Shasha."""

import re
from typing import NamedTuple

from trivet_plugins.matchers.patterns import (
    ALONG,
    ANYTHING,
    UNBOUNDED,
    Condition,
    Link,
    Pattern,
    has,
)

_NODE = re.compile(r'"(?P<quoted>[^"]*)"|(?P<wildcard>[.*?+])|(?P<plain>[^\s/()%.*?+"]+)')
_CYCLE = re.compile(r"%([0-9]*)")
_PROBLEMS = {'"': "this quote is never closed", " ": "a space needs quotes; remove it"}
_FEWEST_AND_MOST = {".": (1, 1), "?": (0, 1), "*": (0, UNBOUNDED), "+": (1, UNBOUNDED)}


class GlideError(ValueError):
    """A syntax error, at a `column` that counts from 1."""

    def __init__(self, text: str, at: int, problem: str) -> None:
        super().__init__(f"column {at + 1}: {problem}\n  {text}\n  {' ' * at}^")
        self.column = at + 1


class Token(NamedTuple):
    """A node as it is written: with a label, or as a wildcard."""

    at: int
    label: str | None
    wildcard: str | None


class Run(NamedTuple):
    """Wildcards in a row, from token `first` on, which stand for `fewest` to `most` nodes.

    `source` and `target` are the tokens at its ends, or -1 where it ends freely.
    """

    source: int
    target: int
    fewest: int
    most: int
    first: int


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.tokens: list[Token] = []
        self.edges: list[tuple[int, int]] = []
        self.cycles: dict[str, tuple[int, int]] = {}

    def error(self, problem: str, at: int | None = None) -> GlideError:
        return GlideError(self.text, self.at if at is None else at, problem)

    def peek(self) -> str:
        return self.text[self.at : self.at + 1]

    def parse(self) -> None:
        previous = self.node(None)
        branches: list[tuple[int, int]] = []
        while mark := self.peek():
            if mark == "(":
                branches.append((previous, self.at))
                self.at += 1
                previous = self.node(previous)
            elif mark == ")":
                if not branches:
                    raise self.error("this `)` closes no branch; remove it")
                previous = branches.pop()[0]
                self.at += 1
            else:
                previous = self.node(previous)
        if branches:
            raise self.error("this branch is never closed; add a `)`", branches[-1][1])
        for number, (_, at) in self.cycles.items():
            raise self.error(f"this cycle is never closed; put %{number} on its last node", at)

    def node(self, previous: int | None) -> int:
        found = _NODE.match(self.text, self.at)
        if not found:
            raise self.error(_PROBLEMS.get(self.peek(), "expected a label or . * ? +"))
        node = len(self.tokens)
        self.tokens.append(Token(self.at, found["plain"] or found["quoted"], found["wildcard"]))
        if previous is not None:
            self.edges.append((previous, node))
        self.at = found.end()
        while self.peek() == "%":
            self.cycle(node)
        if self.peek() == "/":
            self.at += 1
        elif self.peek() not in ("", "(", ")"):
            raise self.error('expected `/`; a label with spaces or . * ? + needs "quotes"')
        return node

    def cycle(self, node: int) -> None:
        found = _CYCLE.match(self.text, self.at)
        if not found or not found[1]:
            raise self.error("`%` needs the number of a cycle after it")
        number = found[1].lstrip("0") or "0"
        if number in self.cycles:
            self.edges.append((node, self.cycles.pop(number)[0]))
        else:
            self.cycles[number] = (node, self.at)
        self.at = found.end()


def parser_table(text: str) -> tuple[list[Token], list[tuple[int, int]], list[Run]]:
    """The tokens, the edges between those that stay nodes, and the runs of the other wildcards."""
    parser = _Parser(text)
    parser.parse()
    tokens = parser.tokens
    before: list[list[int]] = [[] for _ in tokens]
    after: list[list[int]] = [[] for _ in tokens]
    for source, target in parser.edges:
        after[source].append(target)
        before[target].append(source)
    loose = set()
    for node, token in enumerate(tokens):
        if token.wildcard and len(before[node]) < 2 and len(after[node]) < 2:
            loose.add(node)
        elif token.wildcard not in (None, "."):
            raise parser.error("only a label or `.` can be a fork; write `./` here", token.at)
    if len(loose) == len(tokens):
        dots = [node for node, token in enumerate(tokens) if token.wildcard == "."]
        if not dots:
            raise parser.error("a query needs a label or a `.`", tokens[0].at)
        loose.remove(dots[0])
    runs = []
    for first in sorted(loose):
        source = before[first][0] if before[first] else -1
        if source not in loose:
            node, fewest, most = first, 0, 0
            while node in loose:
                least, greatest = _FEWEST_AND_MOST[tokens[node].wildcard or ""]
                fewest, most = fewest + least, min(most + greatest, UNBOUNDED)
                node = after[node][0] if after[node] else -1
            runs.append(Run(source, node, fewest, most, first))
    edges = [edge for edge in parser.edges if loose.isdisjoint(edge)]
    return tokens, edges, runs


def glide_pattern(text: str) -> Pattern:
    """Nodes are named by their places in the expression, and a run by its first wildcard's."""
    tokens, edges, runs = parser_table(text)
    ends = {end for run in runs for end in run[:2]}.union(*edges)
    run_at = {run.first: run for run in runs}
    nodes: list[Condition] = []
    names, places = [], {}
    for number, token in enumerate(tokens):
        places[number] = len(nodes)
        count = run_at[number].fewest if number in run_at else number in ends or len(tokens) == 1
        nodes += [ANYTHING if token.label is None else has("label", token.label)] * count
        names += [str(number + 1)] * count
    links = [Link(places[source], places[target], ALONG) for source, target in edges]
    for run in runs:
        chain = [places[run.source]] if run.source >= 0 else []
        chain += range(places[run.first], places[run.first] + run.fewest)
        links += map(Link, chain, chain[1:], [ALONG] * len(chain))
        if run.source >= 0 and run.target >= 0:
            spare = UNBOUNDED if run.most == UNBOUNDED else run.most - run.fewest
            links.append(Link(chain[-1], places[run.target], ALONG, spare, len(names)))
            names.append(str(run.first + 1))
        elif chain and run.target >= 0:
            links.append(Link(chain[-1], places[run.target], ALONG))
    return Pattern(nodes, links, names)
