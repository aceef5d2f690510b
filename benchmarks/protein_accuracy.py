"""What find-sites discovers in two families, and how well classify labels the protein corpus."""

import json
import tempfile
from pathlib import Path

import trivet
from measuring import options, verdict
from proteins import unpack, unrelated

# Each column's folds, and the least accuracy and macro recall that the default method should reach.
SETS = {"five_families": (10, 0.98, 0), "superfamily": (5, 0.75, 0.45)}


def sites(rows, store):
    for family, residues in [("zf-CCHH", "all"), ("trypsin-like", "polar")]:
        files = [file for file, row in rows.items() if row["family"] == family]
        params = {"input": files, "background": unrelated(rows), "residues": residues}
        print(f"{family}, {len(files)} structures, residues={residues}")
        for row in trivet.run("find-sites", store=store, **params).table("sites.csv"):
            print(" ", *row.values(), sep="  ")


def classes(rows, labels, store, method, columns, seed):
    for column in columns:
        folds, accuracy, recall = SETS[column]
        files = [file for file, row in rows.items() if row[column]]
        params = {"input": files, "labels": labels, "label_column": column, "folds": folds}
        result = trivet.run("classify", method=method, seed=seed, store=store, **params)
        metrics = json.loads(result.shards("metrics.json")[0].data.tobytes())
        figures = (f"{key} {metrics[key]:.3f}" for key in list(metrics)[:3])
        print(f"{column}, {method}: {', '.join(figures)}", flush=True)
        if method == "motifs":
            verdict("accuracy", metrics["accuracy"], at_least=accuracy)
            if recall:
                verdict("macro recall", metrics["macro_recall"], at_least=recall)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument(
        "--methods", nargs="+", default=["motifs", "kernel"], help="windows is slow"
    )
    parser.add_argument("--columns", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seed", type=int, default=0, help="for the folds")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows, store = unpack(given.data, Path(folder)), Path(folder, "store")
        sites(rows, store)
        labels = given.data / "proteins" / "labels.csv"
        for method in given.methods:
            classes(rows, labels, store, method, given.columns, given.seed)
