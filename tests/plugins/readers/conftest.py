import pytest

import trivet
from support import write

WORKFLOW = """
params:
  input: {type: path}
  coordinates: {default: 3d}
  format: {default: null}
  seed: {default: 0}
  shard_size: {default: 1000}
stages:
  graphs:
    use: read.structures
    with: {path: $input, coordinates: $coordinates, format: $format, seed: $seed, shard_size: $shard_size}
  ids: {use: read.ids, in: {graphs: graphs}}
"""


class Reading:
    def __init__(self, result):
        self.record = result.record
        self.structures = [each for graphs in result.shards("graphs") for each in graphs]
        self.ids = [name for shard in result.shards("ids") for name in shard.ids]
        self.skipped = [tuple(row.values()) for row in result.table("skipped.csv")]

    def content(self):
        """All that was read, in a form that compares."""
        return [
            (
                name,
                s.labels,
                s.names,
                s.edges.tolist(),
                s.edge_labels,
                s.positions.round(3).tolist(),
            )
            for name, s in zip(self.ids, self.structures, strict=True)
        ]


@pytest.fixture
def read():
    """Read an input through a workflow, as a user's run does."""
    workflow = write("read.yaml", WORKFLOW)
    return lambda path, **params: Reading(trivet.run(workflow, input=path, jobs=1, **params))
