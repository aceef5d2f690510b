"""Every built-in stage passes the check that plugin authors get."""

import re

from support import CDK2, write
from trivet.cli import parse_assignments
from trivet.registry import registry_with
from trivet.testing import check_workflow

# Between them, these reach every stage. The inputs are as small as that allows.
RUNS = """
classify input=sample:peptides labels=sample:peptide-labels folds=2 predict=sample:peptide
classify input=sample:peptides labels=sample:peptide-labels folds=2 method=windows
classify input=few.sdf labels=labels.csv folds=2 method=kernel k=2
cluster-graphs input=few.sdf k=2
cluster-graphs input=few.sdf k=2 features=subdue max_features=5
cluster-network input=sample:villages radius=4
cluster-objects input=few.sdf metric=shape k=2
cluster-objects input=points.csv k=2 embed=fastmap dimensions=2
cluster-structures input=few.sdf k=2 sample_size=4
cluster-structures input=few.sdf k=2 features=motifs
embed input=points.csv dimensions=2
find-motifs input=few.sdf mutations=1 min_support=2
find-sites input=sample:peptides background=sample:peptide
mine-subgraphs input=few.sdf min_support=3 max_edges=4
search-kernel database=few.sdf query=Nc1ncnc2ccccc12
search-metric database=points.csv query=points.csv k=2
search-metric database=points.csv query=points.csv k=2 index=vafile embed=fastmap dimensions=2
search-motif database=sample:peptides query=sample:peptide nodes=A3,A5:DE,A8
search-shape database=few.sdf query=few.sdf k=2
search-subgraph database=few.sdf query=c1ncncc1
""".strip().splitlines()


def built_in_stages():
    registry = registry_with(())
    offered = registry.all("stages")
    waiting = [offered[name] for name in offered if registry.owner("stages", name).name == "trivet"]
    names = set()
    while waiting:
        stage = waiting.pop()
        names.add(stage.name)
        waiting += stage.steps
    return names


def test_every_built_in_stage_keeps_the_contract():
    records = re.findall(r".*?\$\$\$\$\n", CDK2.read_text(), re.S)[:6]
    write("few.sdf", "".join(records))
    rows = (f"{record.split()[0]},{'ab'[number % 2]}\n" for number, record in enumerate(records))
    write("labels.csv", "id,label\n" + "".join(rows))
    write("points.csv", "".join(f"{n % 5},{n * n % 7},{n}\n" for n in range(12)))
    checked = set()
    for workflow, *assignments in map(str.split, RUNS):
        checked |= check_workflow(workflow, **parse_assignments(assignments))
    missed = built_in_stages() - checked
    assert not missed, f"add a line to RUNS that uses {sorted(missed)}"
