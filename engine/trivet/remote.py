"""What an executor needs to run plans away from the process that began them.

This is the interface that the Celery fleet is built on. Stages have no use for it. Of a `Store`,
executors use `root`, `exists`, `create`, `writing` and `draft`; of a `Registry`, `files`, `names`,
`all` and `identity`. Their other members are the engine's own.
"""

from trivet.errors import DamagedArtifactError
from trivet.execution.detached import StoredRun
from trivet.execution.export import check_folder
from trivet.execution.progress import Progress
from trivet.execution.run import available_cores
from trivet.registry import Registry, registry_with
from trivet.store.artifacts import Store
from trivet.workflow.tasks import Task

__all__ = [
    "DamagedArtifactError",
    "Progress",
    "Registry",
    "Store",
    "StoredRun",
    "Task",
    "available_cores",
    "check_folder",
    "registry_with",
]
