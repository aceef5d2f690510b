import csv
import io

import numpy as np
import pytest

from trivet.data import Graphs, Structure, Table, Texts


def test_csv_round_trips_and_keeps_formulas_text():
    texts = ["plain", 'a "b", c', "two\nlines", "é", "", "-1.5", "=1+1", "@x", "-a"]
    rendered = Table.of({"text": texts, "n": np.arange(9) / 2}).render(".csv", first=True)
    rows = list(csv.DictReader(io.StringIO(rendered.decode())))
    assert [row["text"] for row in rows] == [*texts[:6], "'=1+1", "'@x", "'-a"]
    assert [float(row["n"]) for row in rows] == [n / 2 for n in range(9)]


def test_texts():
    texts = Texts.concatenate([Texts.of(["é", ""]), Texts.of([]), Texts.of(["xyz"])])
    assert texts.take(np.array([2, 0, 0, 1])).tolist() == ["xyz", "é", "é", ""]
    assert texts[-1] == "xyz"


def test_graphs_give_back_their_structures_and_refuse_stray_edges():
    first = Structure(labels="ba", positions=np.eye(3)[:2], node_data={"charge": [1, -1]})
    second = Structure(labels="c", positions=np.ones((1, 2, 3)), edges=[(0, 0)])
    graphs = Graphs.of([first, second])
    assert [each.labels for each in graphs] == [["b", "a"], ["c"]]
    assert [each.positions.shape for each in graphs] == [(2, 3), (1, 2, 3)]
    assert graphs.node_data["charge"].tolist() == [1, -1, 0]
    with pytest.raises(ValueError, match="an edge names a node"):
        Graphs.of([Structure(labels="a", edges=[(0, 1)]), first])
