"""What `run.json` says."""

import platform
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from trivet.data import Table
from trivet.inputs.source import sources_in
from trivet.notes import Note
from trivet.plugins import package_version
from trivet.registry import Registry
from trivet.store.runs import now
from trivet.workflow.explain import signatures
from trivet.workflow.job import Job
from trivet.workflow.plan import Plan

_MOST_PLACES = 5


def opening_record(run: str, job: Job, registry: Registry) -> dict[str, Any]:
    described = signatures(job, registry)
    versions = {"trivet": package_version("trivet"), "python": platform.python_version()}
    for signature in described.values():
        for name, version in signature["versions"].items():
            kind, _, bare = name.partition(" ")
            if kind in ("plugin", "package"):
                versions[bare] = version
    files = {
        (file.path, file.name): {
            "name": file.name,
            "path": file.path,
            "sha256": file.digest,
            "bytes": file.size,
        }
        for node in job.nodes.values()
        for source in sources_in(node.params)
        for file in source.files
    }
    return {
        "id": run,
        "workflow": job.workflow,
        "state": "running",
        "started": now(),
        "parameters": job.parameters,
        "inputs": list(files.values()),
        "versions": versions,
        "signatures": described,
    }


def outcome(plan: Plan, record: dict[str, Any]) -> dict[str, Any]:
    """What a finished plan adds to the record."""
    stages = {
        name: {
            "use": node.stage.name,
            "needs": sorted({link[0] for link in node.inputs.values()}),
            "computed": plan.tallies[name].computed,
            "reused": plan.tallies[name].reused,
            "seconds": round(plan.tallies[name].seconds, 3),
        }
        for name, node in plan.job.nodes.items()
    }
    finished = now()
    elapsed = datetime.fromisoformat(finished) - datetime.fromisoformat(record["started"])
    return {
        "state": "done",
        "finished": finished,
        "seconds": elapsed.total_seconds(),
        "stages": stages,
        "skipped": len(_skipped(plan)),
        "warnings": _grouped(plan, "warning"),
        "incomplete": _grouped(plan, "incomplete"),
        "contents": _contents(plan),
    }


def _contents(plan: Plan) -> dict[str, Any]:
    """Where the results lie in the store."""
    job = plan.job
    return {
        "stages": {
            name: {
                port: {
                    "origin": each.origin,
                    "table": issubclass(each.kind, Table),
                    "refs": each.refs,
                }
                for port, each in ports.items()
            }
            for name, ports in plan.outputs.items()
        },
        "files": {file: job.nodes[file].inputs["shards"] for file in job.outputs},
        "preview": job.preview,
        "skipped": [(note.where, note.record, note.message) for note in _skipped(plan)],
    }


def _notes(plan: Plan, kind: str) -> Iterable[tuple[str, Note]]:
    for name in plan.job.nodes:
        yield from ((name, note) for note in plan.tallies[name].notes if note.kind == kind)


def _skipped(plan: Plan) -> list[Note]:
    """By file and record, each once, even if two stages read the same file."""
    notes = {note for _, note in _notes(plan, "skipped")}
    return sorted(notes, key=lambda note: (note.where, note.record or 0, note.message))


def _grouped(plan: Plan, kind: str) -> list[dict[str, Any]]:
    places: dict[tuple[str, str], dict[str, None]] = {}
    for name, note in _notes(plan, kind):
        places.setdefault((name, note.message), {})[note.where] = None
    return [
        {
            "stage": name,
            "message": message,
            "count": len(where),
            "where": [*filter(None, where)][:_MOST_PLACES],
        }
        for (name, message), where in places.items()
    ]
