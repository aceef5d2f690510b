"""What is left to do for a job, worked out from the store alone.

A plan keeps nothing that a new plan over the same store would not arrive at. That is why a killed
run resumes, and why any process may take over the planning.
"""

import dataclasses
from collections.abc import Callable, Generator, Iterable, Mapping
from typing import Any

from trivet.errors import DamagedArtifactError, InputError, TrivetError
from trivet.notes import Note, collecting, skip_reasons
from trivet.registry import Registry
from trivet.shards import Shards
from trivet.stages import SOLE_OUTPUT, Call, Params, Stage
from trivet.store.artifacts import Ref, Store
from trivet.store.folders import Manifest
from trivet.workflow.job import Job
from trivet.workflow.tasks import Task, expand, mapped_ports

Outputs = dict[str, Shards[Any]]


@dataclasses.dataclass
class Tally:
    """How far one stage of the workflow has come. `tasks` grows with each of its rounds."""

    tasks: int = 0
    waiting: int = 0
    computed: int = 0
    reused: int = 0
    seconds: float = 0.0
    notes: list[Note] = dataclasses.field(default_factory=list)


class Plan:
    """Hands out the tasks whose inputs are stored and whose results are not.

    An executor gets one, and uses `done`, `ready`, `finish` and `tick`. It passes `store` and
    `registry` to `run_task`. With `trivet.remote`, it may also read `run`, `job`, `tallies` and
    `outputs`.

    Args:
        claim: Told of keys before they are relied on, so that `gc` spares them.
        watch: Called whenever there may be progress to show.
    """

    def __init__(
        self,
        job: Job,
        store: Store,
        registry: Registry,
        run: str = "",
        claim: Callable[[Iterable[str]], None] = lambda keys: None,
        watch: Callable[["Plan"], None] = lambda plan: None,
    ) -> None:
        self.job = job
        self.store = store
        self.registry = registry
        self.tallies: dict[str, Tally] = {}
        self.outputs: dict[str, Outputs] = {}
        self.run = run
        self._claim = claim
        self._watch = watch
        self._drivers: dict[str, Generator[list[Task], None, Outputs]] = {}
        self._waiters: dict[str, list[str]] = {}
        self._counted: set[str] = set()

    @property
    def done(self) -> bool:
        return len(self.outputs) == len(self.job.nodes)

    def ready(self) -> list[Task]:
        """The tasks that have become runnable since the last call."""
        tasks = []
        for name, node in self.job.nodes.items():
            if name in self.outputs or any(n not in self.outputs for n, _ in node.inputs.values()):
                continue
            if name not in self._drivers:
                inputs = {port: self.outputs[n][p] for port, (n, p) in node.inputs.items()}
                self.tallies[name] = Tally()
                self._drivers[name] = self._drive(name, Call(node.stage, inputs, node.params))
            if not self.tallies[name].waiting:
                tasks += self._advance(name)
        self.tick()
        return tasks

    def finish(self, task: Task) -> None:
        """Take note that a task's result is in the store."""
        for name in self._waiters.pop(task.key, ()):
            self.tallies[name].waiting -= 1

    def tick(self) -> None:
        """Redraw the progress. An executor calls this now and then while it waits."""
        self._watch(self)

    def _advance(self, name: str) -> list[Task]:
        try:
            with self.registry.active(), collecting(self.tallies[name].notes):
                missing = next(self._drivers[name])
        except StopIteration as stop:
            self.outputs[name] = stop.value
            return []
        except InputError as error:
            # A failed run writes no skipped.csv, and the reasons are often the cause.
            raise InputError(
                "\n  ".join([str(error), *skip_reasons(self.tallies[name].notes)])
            ) from None
        except TrivetError:
            raise
        except Exception as error:
            stage = self.job.nodes[name].stage
            raise TrivetError(
                f"stage {name!r} ({stage.name}) of plugin {self._owner(stage)} failed while "
                f"planning: {type(error).__name__}: {error}"
            ) from error
        self.tallies[name].waiting = len(missing)
        fresh = []
        for task in missing:
            if task.key not in self._waiters:
                fresh.append(task)
            self._waiters.setdefault(task.key, []).append(name)
        return fresh

    def _owner(self, stage: Stage[..., Any]) -> str:
        return self.registry.owner("stages", stage.name).name

    def _drive(self, name: str, call: Call) -> Generator[list[Task], None, Outputs]:
        (outputs,) = yield from self._side_by_side(name, [call])
        return outputs

    def _side_by_side(
        self, name: str, calls: list[Call]
    ) -> Generator[list[Task], None, list[Outputs]]:
        drivers = {
            number: (self._rounds if call.stage.mode == "rounds" else self._round)(name, call)
            for number, call in enumerate(calls)
        }
        answers: list[Outputs] = [{}] * len(calls)
        while drivers:
            missing = []
            for number, driver in list(drivers.items()):
                try:
                    missing += next(driver)
                except StopIteration as stop:
                    answers[number] = stop.value
                    del drivers[number]
            if missing:
                yield missing
        return answers

    def _rounds(self, name: str, call: Call) -> Generator[list[Task], None, Outputs]:
        stage = call.stage
        if not isinstance(call.params, Params):
            raise TypeError(f"{stage.name} works in rounds, so it takes one set of parameters")
        rounds = stage(**call.inputs, **({"params": call.params} if stage.takes_params else {}))
        reply: Any = None
        while True:
            try:
                request = rounds.send(reply)
            except StopIteration as stop:
                return _checked(stage, stop.value)
            calls = request if isinstance(request, list) else [request]
            if not all(isinstance(each, Call) for each in calls):
                raise TypeError(f"it must yield `some_stage.on(...)`, not {request!r}")
            answers = yield from self._side_by_side(name, calls)
            replies = [answer.get(SOLE_OUTPUT, answer) for answer in answers]
            reply = replies if isinstance(request, list) else replies[0]

    def _round(self, name: str, call: Call) -> Generator[list[Task], None, Outputs]:
        tasks = list(expand(call, self.run, name, self.registry))
        tally = self.tallies[name]
        tally.tasks += len(tasks)
        self._claim(task.key for task in tasks)
        found = [self.store.find(task.key) for task in tasks]
        if missing := [task for task, stored in zip(tasks, found, strict=True) if stored is None]:
            yield missing
        manifests = [stored or self._manifest(t) for t, stored in zip(tasks, found, strict=True)]
        for manifest in manifests:
            self._count(manifest, tally)
        stage = call.stage
        if stage.mode == "scatter":
            keys = [part for manifest in manifests for part in manifest["parts"]]
            self._claim(keys)
        else:
            keys = [task.key for task in tasks]
        whole = stage.mode == "task" and isinstance(call.params, Params) and not mapped_ports(call)
        return {
            port: Shards(
                self.store, kind, (stage.name, port), (Ref(k, port) for k in keys), whole=whole
            )
            for port, kind in stage.outputs.items()
        }

    def _manifest(self, task: Task) -> Manifest:
        if manifest := self.store.find(task.key):
            return manifest
        raise DamagedArtifactError(task.key, f"the result of {task} has vanished")

    def _count(self, manifest: Manifest, tally: Tally) -> None:
        if manifest["run"] == self.run and manifest["key"] not in self._counted:
            self._counted.add(manifest["key"])
            tally.computed += 1
            tally.seconds += manifest["seconds"]
        else:
            tally.reused += 1
        tally.notes += (Note(*note) for note in manifest["notes"])


def _checked(stage: Stage[..., Any], result: Any) -> Outputs:
    outputs = dict(result) if isinstance(result, Mapping) else {SOLE_OUTPUT: result}
    for port, kind in stage.outputs.items():
        shards = outputs.get(port)
        if not (isinstance(shards, Shards) and issubclass(shards.kind, kind)):
            raise TypeError(f"it must return Shards[{kind.__name__}] for its output {port!r}")
    return outputs
