"""Telling the files that Trivet exported from the user's own."""

import json
from pathlib import Path

RECORD = "run.json"


def exported_files(folder: Path) -> dict[str, str | None]:
    """The files that a folder's `run.json` lists, and itself, each with its SHA-256 if known."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if "trivet" in record["versions"]:
            digests = record.get("output_sha256", {})
            return {name: digests.get(name) for name in (RECORD, *map(str, record["outputs"]))}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    return {}
