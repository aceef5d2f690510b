"""GLIDE: the thesis's tables, random expressions against their expansions, and random text."""

import networkx as nx
import numpy as np
import pytest

from reference.graph_search import expansions, monomorphisms, random_graph
from support import write_graphs
from trivet_plugins.indexes import SubgraphIndex
from trivet_plugins.matchers.glide import GlideError, glide_pattern, parser_table
from trivet_plugins.matchers.patterns import UNBOUNDED


def index_of(graphs):
    for number, graph in enumerate(graphs):
        graph.graph["name"] = str(number)
    return SubgraphIndex(write_graphs("db.jsonl", graphs), jobs=1)


def labelled(labels, edges):
    graph = nx.Graph(edges)
    graph.add_nodes_from((node, {"label": label}) for node, label in enumerate(labels))
    return graph


@pytest.mark.parametrize(
    ("text", "nodes", "edges"),
    [
        ("a/", "a", ""),
        ("a/b/", "ab", "ab"),
        ("a/h/c/f/", "ahcf", "ah hc cf"),
        ("a/(h/c/)b/", "ahcb", "ah hc ab"),
        ("i/(b/a/(l/)h/c)d/", "ibalhcd", "ib ba al ah hc id"),
        ("i%1/c/d%1/", "icd", "ic cd di"),
        ("a%1/h/c%1%2/d/i%2", "ahcdi", "ah hc ca cd di ic"),
    ],
)
def test_table_6_11(text, nodes, edges):
    tokens, pairs, runs = parser_table(text)
    assert "".join(token.label for token in tokens) == nodes
    assert [nodes[first] + nodes[second] for first, second in pairs] == edges.split()
    assert not runs


def test_table_6_12():
    """Graph n has n nodes between a and b."""
    index = index_of([labelled(f"a{'x' * n}b", nx.path_graph(n + 2).edges) for n in range(4)])
    for wildcard, expected in {".": "1", "*": "0123", "?": "01", "+": "123"}.items():
        assert index.containing(f"glide:a/{wildcard}/b/") == list(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a/././+/*/*/b/", [(0, 1, 3, UNBOUNDED)]),  # The table has 4 for these three.
        ("a/*/*/b/", [(0, 1, 0, UNBOUNDED)]),
        ("a/././*/*/b/", [(0, 1, 2, UNBOUNDED)]),
        ("a/././b/", [(0, 1, 2, 2)]),
        ("a/././?/b/", [(0, 1, 2, 3)]),  # The table has "at most 3", and forgets the two dots.
        ("a/(./b/)(*/d/e/f/)(./)", [(0, 1, 1, 1), (0, 2, 0, UNBOUNDED), (0, -1, 1, 1)]),
        ("a(./)(+/./c/)", [(0, -1, 1, 1), (0, 1, 2, UNBOUNDED)]),
    ],
)
def test_table_6_13(text, expected):
    tokens, _, runs = parser_table(text)
    labels = [number for number, token in enumerate(tokens) if token.label]
    places = {-1: -1} | {number: place for place, number in enumerate(labels)}
    assert [(places[r.source], places[r.target], r.fewest, r.most) for r in runs] == expected


def test_the_four_solutions_of_section_6_7_leave_two():
    graph = labelled("abdgcf", [(0, 1), (0, 2), (1, 3), (3, 4), (3, 5), (5, 4)])
    found = index_of([graph]).search("glide:a(./)(+/./c/)", all=True)
    assert sorted(row["matched"] for row in found) == [
        "1=0 2=2 3=1 3=3 3=5 5=4",
        "1=0 2=2 3=1 3=3 5=4",
    ]


def test_quotes_make_any_label():
    index = index_of([labelled(["C.3", "a b"], [(0, 1)]), labelled(["C", "*"], [(0, 1)])])
    assert index.containing('glide:"C.3"/"a b"/') == ["0"]
    assert index.containing('glide:"*"') == ["1"]


def random_expression(rng):
    """Its text, its tokens and its edges."""
    count = rng.integers(1, 6)
    tokens = rng.choice(list("aabb.*?+"), count).tolist()
    edges, marks = [], [""] * count
    for cycle in range(rng.choice([0, 0, 1, 1, 2])):
        first, last = sorted(rng.integers(count, size=2).tolist())
        edges.append((last, first))
        marks[first] += f"%{cycle}"
        marks[last] += f"%{cycle}"
    text, previous, branches = f"{tokens[0]}{marks[0]}/", 0, []
    for number in range(1, count):
        if branches and rng.random() < 0.6:
            text, previous = text + ")", branches.pop()
        if rng.random() < 0.3:
            text += "("
            branches.append(previous)
        edges.append((previous, number))
        text, previous = f"{text}{tokens[number]}{marks[number]}/", number
    return text + ")" * len(branches), tokens, edges


@pytest.mark.parametrize("directed", [False, True])
def test_expression_matches_where_one_of_its_expansions_does(directed):
    rng = np.random.default_rng(int(directed))
    graphs = [random_graph(rng, 5, 0.35, directed=directed, loops=0.15) for _ in range(10)]
    index, partial = index_of(graphs), 0
    for _ in range(200):
        text, tokens, edges = random_expression(rng)
        ends = [[edge[side] for edge in edges] for side in range(2)]
        forks = {tokens[node] for side in ends for node in side if side.count(node) > 1}
        if forks & set("*?+") or set(tokens) <= set("*?+"):
            with pytest.raises(GlideError, match=r"fork|needs a label"):
                glide_pattern(text)
            continue
        queries = list(expansions(tokens, edges, 5, directed=directed))
        expected = [
            str(number)
            for number, graph in enumerate(graphs)
            if any(next(monomorphisms(query, graph), None) for query in queries)
        ]
        assert index.containing(f"glide:{text}") == expected, text
        everything = index.search(f"glide:{text}", all=True, max_occurrences=0)
        assert sorted({row["id"] for row in everything}) == expected, text
        partial += 0 < len(expected) < len(graphs)
    assert partial > 50


@pytest.mark.parametrize(
    ("text", "column", "problem"),
    [
        ("", 1, "expected a label"),
        ("a//b", 3, "expected a label"),
        ("a/b)", 4, "closes no branch"),
        ("a/(b/(c/)", 3, "branch is never closed"),
        ("a/()", 4, "expected a label"),
        ("a/b%7/c", 4, "put %7 on its last node"),
        ("a%/b", 2, "needs the number"),
        ("a/b c/", 4, "expected `/`"),
        ("a/ b/", 3, "a space needs quotes"),
        ("C.3/", 2, "quotes"),
        ('a/"b/', 3, "quote is never closed"),
        ("a/*/(b/)c/", 3, "can be a fork"),
        ("*/?/", 1, "needs a label"),
    ],
)
def test_error_points_at_its_column(text, column, problem):
    with pytest.raises(GlideError, match=problem) as caught:
        glide_pattern(text)
    assert str(caught.value).startswith(f"column {column}: ")
    assert str(caught.value).splitlines()[-1].index("^") == 2 + column - 1


def test_any_text_is_a_query_or_a_syntax_error():
    rng = np.random.default_rng(0)
    index = index_of([random_graph(rng, 6, 0.5)])
    pieces = [*'ab/()%12.*?+" \té', "a/", "%1", "./", "\0", "²"]
    columns, searched = [], 0
    for _ in range(3000):
        text = list(random_expression(rng)[0])
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(text) + 1)
            text[at : at + rng.integers(2)] = pieces[rng.integers(len(pieces))] * rng.integers(2)
        try:
            pattern = glide_pattern("".join(text))
        except GlideError as error:
            columns.append((error.column, len(text)))
            continue
        assert {end for link in pattern.links for end in link[:2]} <= set(range(len(pattern.nodes)))
        assert index.containing("glide:" + "".join(text)) in ([], ["0"])
        searched += 1
    assert all(1 <= column <= length + 1 for column, length in columns)
    assert min(len(columns), searched) > 300


def test_deep_nesting_needs_no_recursion():
    assert len(glide_pattern("a" + "(a" * 5000 + ")" * 5000).links) == 5000
