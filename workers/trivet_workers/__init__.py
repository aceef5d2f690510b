"""The fleet: runs as Celery tasks over Redis. The store holds the truth; the broker only nudges.

`submit` and `Run` are the public interface. Both are imported when first used.
"""

from typing import TYPE_CHECKING, Any

import trivet

__all__ = ["Run", "submit"]

if TYPE_CHECKING:
    from trivet_workers.client import Run, submit
else:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'trivet_workers' has no attribute {name!r}")
        from trivet_workers import client

        return getattr(client, name)


@trivet.hookimpl
def trivet_commands() -> list[trivet.Command]:
    from trivet_workers import commands

    names = ("broker", "worker", "submit", "status", "results", "cancel", "resume")
    return [trivet.Command(name=name, function=getattr(commands, name)) for name in names]


def _execute(plan: "trivet.Plan", jobs: int) -> None:
    from trivet_workers.client import execute

    execute(plan)


@trivet.hookimpl
def trivet_executors() -> list[trivet.Executor]:
    about = "The workers at $TRIVET_BROKER. Stopping the command cancels the run."
    return [trivet.Executor(name="fleet", help=about, execute=_execute)]
