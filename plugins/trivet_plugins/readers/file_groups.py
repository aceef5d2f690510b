"""Which of an input's files go to one task. A new file changes only the groups around it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import trivet
from trivet_plugins.readers import tu
from trivet_plugins.readers.records import group_by_content

SHARD_BYTES = 16 << 20
_SHARDS_A_GROUP = 4
_ONE_RECORD = re.compile(r"\.(pdb1?|ent|cif|mmcif)(\.gz|\.bz2|\.xz)?$", re.IGNORECASE)
_USUAL_COMPRESSION = 4


def holds_one_record_a_file(source: trivet.Source) -> bool:
    return all(_ONE_RECORD.search(file.name) for file in source.files)


def groups_to_parse(source: trivet.Source, shard_size: int) -> Iterator[trivet.Source]:
    """For files of one record each: a shard's worth a group."""

    def weight(file: Any) -> float:
        packed = file.name.lower().endswith((".gz", ".bz2", ".xz"))
        return float(max(1 / shard_size, file.size * _USUAL_COMPRESSION**packed / SHARD_BYTES))

    # The outer cuts keep a new file from moving the inner ones for long.
    for run in group_by_content(source.files, lambda file: weight(file) / _SHARDS_A_GROUP, _name):
        for group in group_by_content(run, weight, _name):
            yield trivet.Source(files=tuple(group))


def groups_to_split(source: trivet.Source, shard_size: int) -> Iterator[trivet.Source]:
    """For files of any number of records: a few shards' worth a group."""
    units = _read_together([file.path for file in source.files])
    groups = group_by_content(
        ([source.files[at] for at in unit] for unit in units),
        lambda files: (
            max(1 / shard_size, sum(file.size for file in files) / SHARD_BYTES) / _SHARDS_A_GROUP
        ),
        lambda files: _name(files[0]),
    )
    return (trivet.Source(files=tuple(chain(*group))) for group in groups)


def _name(file: Any) -> bytes:
    return bytes(file.name.encode(errors="replace"))


def _read_together(paths: Sequence[str]) -> list[list[int]]:
    """Each file's number alone, but for a TU set's, which go to one task with their README."""
    sets = {Path(path).parent: name for path in paths if (name := tu.set_of(path))}
    units: dict[str, list[int]] = {}
    for number, path in enumerate(paths):
        owner = sets.get(Path(path).parent) if sets and tu.is_readme(path) else tu.set_of(path)
        units.setdefault(owner or path, []).append(number)
    return list(units.values())
