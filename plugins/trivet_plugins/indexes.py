"""Indexes that are opened once from Python, and searched many times.

Each is made as `Index(database, **options)`, where the options are those of `trivet.run`. It shares
its workflow's store, so whichever comes second finds the index built.
"""

from trivet_plugins.matchers.kernel_search import KernelIndex
from trivet_plugins.matchers.queries import MotifIndex
from trivet_plugins.matchers.subgraph_index import SubgraphIndex

__all__ = ["KernelIndex", "MotifIndex", "SubgraphIndex"]
