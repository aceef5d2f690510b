import networkx as nx
import numpy as np
import pytest

from reference import motifs as reference
from trivet.data import Graphs, Structure
from trivet_plugins.decomposers.rigid import decompose_rigid


def structure_of(graph):
    return Structure(
        labels=["C"] * len(graph),
        positions=np.zeros((len(graph), 3)),
        edges=list(graph.edges),
        edge_labels=[label for *_, label in graph.edges(data="label", default="")],
    )


@pytest.mark.parametrize("seed", range(5))
def test_fragments_hosts_and_common_edges_of_random_graphs(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 25, 40).tolist()
    graphs = [nx.gnm_random_graph(n, n + int(rng.integers(-1, 3)), rng) for n in sizes]
    for graph in graphs:
        nx.set_edge_attributes(
            graph, {e: "double" for e in graph.edges if rng.random() < 0.15}, "label"
        )
    fragments, common = decompose_rigid(Graphs.of(list(map(structure_of, graphs))))
    hosts = np.split(fragments.nodes, fragments.offsets[1:-1])
    for number, graph in enumerate(graphs):
        rows = np.flatnonzero(fragments.structures == number)
        expected = sorted(reference.fragments(graph), key=min)
        assert [set(hosts[row][: fragments.sizes[row]]) for row in rows] == expected
        assert [sorted(hosts[row]) for row in rows] == [
            sorted(reference.host(graph, f)) for f in expected
        ]
        components = common.components[rows]
        assert [
            set().union(*(hosts[row] for row in rows[components == each]))
            for each in np.unique(components)
        ] == sorted(nx.connected_components(graph), key=min)
        listed = []
        for row in rows:
            far_ends = common.ends[slice(*common.offsets[row : row + 2]), 1]
            assert far_ends.tolist() == list(range(fragments.sizes[row], len(hosts[row])))
            for edge in range(*common.offsets[row : row + 2]):
                near, far = hosts[row][common.ends[edge]]
                twin, other = common.twins[edge], common.neighbors[edge]
                assert common.neighbors[twin] == row
                assert list(hosts[other][common.ends[twin]]) == [far, near]
                listed.append((near, far))
        cut = reference.rotatable_edges(graph)
        assert sorted(listed) == sorted(cut + [edge[::-1] for edge in cut])


def test_two_rings_of_the_thesis_share_one_common_edge():
    graph = nx.empty_graph(11)
    nx.add_cycle(graph, [0, 1, 2, 5, 4, 3])
    nx.add_cycle(graph, [6, 7, 8, 9, 10])
    graph.add_edge(5, 6)
    fragments, common = decompose_rigid(Graphs.of([structure_of(graph)]))
    assert fragments.sizes.tolist() == [6, 5]
    assert fragments.nodes[common.ends[0]].tolist() == [5, 6]
