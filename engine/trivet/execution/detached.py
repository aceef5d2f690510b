"""A run that belongs to no process: any that sees the store can plan it, and end it."""

import json
import os
from collections.abc import Mapping
from typing import Any

from trivet.errors import InputError, TrivetError, unknown
from trivet.execution.record import opening_record, outcome
from trivet.execution.result import Result
from trivet.files import replace_text
from trivet.formats import check_format
from trivet.registry import Registry
from trivet.store.artifacts import Store
from trivet.store.inputs import copy_inputs, with_copies
from trivet.store.runs import FORMAT, JOB, UNFINISHED, RunFolder, now, run_folders
from trivet.store.upkeep import discard_damaged
from trivet.workflow.explain import stage_versions
from trivet.workflow.job import Job, Node, bind
from trivet.workflow.model import load_workflow
from trivet.workflow.plan import Plan
from trivet.workflow.wiring import Link


class StoredRun:
    """A run, as the store has it.

    Attributes:
        path: Its folder, where an executor may keep a subfolder of its own.
    """

    def __init__(self, store: Store, run: str) -> None:
        self._folder = RunFolder(store, run)
        self.store = store
        self.id = run
        self.path = self._folder.path

    @classmethod
    def all(cls, store: Store) -> "list[StoredRun]":
        """The newest first."""
        return [cls(store, folder.id) for folder in run_folders(store) if folder.read()]

    @staticmethod
    def check(
        workflow: str | os.PathLike[str], params: Mapping[str, Any], registry: Registry
    ) -> Job:
        """Check a workflow and its parameters, touching no store."""
        return bind(load_workflow(workflow, registry), params, registry)

    @classmethod
    def create(cls, job: Job, store: Store, registry: Registry) -> "StoredRun":
        """Store a job with copies of its inputs. Its state is "queued" until it ends."""
        run = cls(store, RunFolder.create(store).id)
        with run._folder.attended():
            run._folder.write(opening_record(run.id, job, registry))
            run.detach(job)
        return run

    def detach(self, job: Job) -> None:
        """Store all that another process needs to take over a run that this one has begun."""
        record = self.record()
        copy_inputs(self.store, record["inputs"])
        nodes = {
            name: {
                "use": node.stage.name,
                "inputs": node.inputs,
                "params": node.params.model_dump(mode="json"),
                "policy": node.policy,
            }
            for name, node in job.nodes.items()
        }
        stored = {"format": FORMAT, "nodes": nodes, "outputs": job.outputs, "preview": job.preview}
        with self.store.writing():
            replace_text(self.path / JOB, json.dumps(stored))
        self._folder.write(record | {"state": "queued"})

    @property
    def is_detached(self) -> bool:
        return self._folder.is_detached()

    def record(self) -> dict[str, Any]:
        if record := self._folder.read():
            return record
        known = (folder.id for folder in run_folders(self.store))
        raise InputError(f"in the store {self.store.root}, {unknown('run', self.id, known)}")

    def state(self) -> str:
        """One of "queued", "running", "done", "failed" or "cancelled". A killed run has failed."""
        state = str(self.record()["state"])
        if state in UNFINISHED and not (self.is_detached or self._folder.is_attended()):
            state = str(self.record()["state"])  # It may have ended just now.
            return "failed" if state in UNFINISHED else state
        return state

    def policies(self) -> dict[str, dict[str, Any]]:
        """For each stage, the `queue`, `time_limit` and `retries` that the workflow sets."""
        return {name: node["policy"] for name, node in self._stored_job()["nodes"].items()}

    def _stored_job(self) -> dict[str, Any]:
        try:
            stored = dict(json.loads((self.path / JOB).read_bytes()))
            check_format(stored["format"], FORMAT, self.path / JOB)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise TrivetError(f"{self.path / JOB} is missing or damaged; submit again") from None
        return stored

    def differences(self, registry: Registry) -> list[str]:
        """How the code here differs from the submitter's. With any, results could be wrong."""
        found: dict[str, None] = {}
        for signature in self.record()["signatures"].values():
            needed = signature["versions"]
            if stage := registry.step(signature["use"]):
                here = stage_versions(stage, registry)
                for name in (name for name in needed | here if needed.get(name) != here.get(name)):
                    ours, theirs = here.get(name, "none"), needed.get(name, "none")
                    found[f"{name} has version {ours} here, and {theirs} in the run"] = None
            else:
                plugin = next((name for name in needed if name.startswith("plugin ")), "Trivet")
                found[f"the stage {signature['use']} of {plugin} is missing here"] = None
        return list(found)

    def plan(self, registry: Registry) -> Plan:
        record, stored = self.record(), self._stored_job()
        nodes = {}
        for name, node in stored["nodes"].items():
            stage = registry.get("stages", node["use"])
            with registry.active():
                params = stage.params.model_validate(with_copies(node["params"], self.store))
            inputs = {port: Link(*link) for port, link in node["inputs"].items()}
            nodes[name] = Node(stage, inputs, params, node["policy"])
        job = Job(
            record["workflow"],
            record["parameters"],
            nodes,
            tuple(stored["outputs"]),
            stored["preview"],
        )
        self._folder.recall_claims()
        return Plan(job, self.store, registry, self.id, self._folder.claim)

    def conclude(self, plan: Plan) -> None:
        """Record a plan that is done."""
        record = self.record()
        self._folder.write(record | outcome(plan, record))

    def stop(self, state: str, error: str = "", *, bad_input: bool = False) -> None:
        """End the run as "failed" or "cancelled", unless it has ended."""
        if (record := self.record())["state"] in UNFINISHED:
            ending = {"state": state, "finished": now(), "error": error, "bad_input": bad_input}
            self._folder.write(record | ending)

    def reopen(self) -> None:
        """Queue the run again, without whatever of its inputs and artifacts has been damaged."""
        record = self.record()
        copy_inputs(self.store, record["inputs"])
        discard_damaged(self.store, self._folder.claims())
        for key in ("finished", "error", "bad_input"):
            record.pop(key, None)
        self._folder.write(record | {"state": "queued"})

    def repair(self, key: str) -> None:
        """Remove an artifact if it is damaged, so that the next plan computes it again."""
        discard_damaged(self.store, [key])

    def result(self, registry: Registry) -> Result:
        state, record = self.state(), self.record()
        if record["state"] != "done":
            if state in UNFINISHED:
                raise TrivetError(f"run {self.id} has not finished; see: trivet status {self.id}")
            cause = f": {record['error']}" if record.get("error") else ""
            kind = InputError if record.get("bad_input") else TrivetError
            raise kind(f"run {self.id} has no results; its state is {state}{cause}")
        return Result(self.store, record, registry)
