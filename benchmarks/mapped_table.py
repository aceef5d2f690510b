"""A plugin whose tasks map a whole hash table and common-edge store, and report their memory."""

import time
from pathlib import Path

import psutil

import trivet
from trivet.data import CommonEdges, HashTable, Table


class Meeting(trivet.Params):
    folder: str
    number: int = 0


def meet(params: Meeting, step: str) -> None:
    Path(params.folder, f"{step}-{params.number}").touch()
    while len(list(Path(params.folder).glob(f"{step}-*"))) < 2:
        time.sleep(0.01)


@trivet.stage("mapped.measure", version=1)
def measure(
    table: trivet.Shards[HashTable], edges: trivet.Shards[CommonEdges], params: Meeting
) -> Table:
    held = [*table, *edges]  # Loading reads every page, to check it.
    meet(params, "mapped")
    keys = {ref.key for ref in table.refs + edges.refs}
    maps = [each for each in psutil.Process().memory_maps() if Path(each.path).parent.name in keys]
    meet(params, "measured")
    sizes = {"rss": [sum(each.rss for each in maps)], "pss": [sum(each.pss for each in maps)]}
    return Table.of({"shards": [len(held)], **sizes})


@trivet.stage("mapped.twice", version=1, steps=[measure])
def twice(
    table: trivet.Shards[HashTable], edges: trivet.Shards[CommonEdges], params: Meeting
) -> trivet.Rounds[Table]:
    both = [Meeting(folder=params.folder, number=number) for number in range(2)]
    return (yield measure.on(both, table=table, edges=edges))
