"""Reading an input as whatever objects a metric takes."""

import re
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Ids, Texts, structure_ids
from trivet_plugins.metrics.objects import Objects, check_column_order
from trivet_plugins.metrics.spaces import MetricParams, as_input_error, is_compiled
from trivet_plugins.metrics.vectors import as_points
from trivet_plugins.readers.numbers import Numbers, read_distances, read_vectors
from trivet_plugins.readers.strings import (
    FASTA_SUFFIXES,
    TABLE_SUFFIXES,
    Strings,
    normal,
    read_strings,
)
from trivet_plugins.readers.structures import ReadParams, read_ids, read_structures
from trivet_plugins.readers.tables import column_name
from trivet_plugins.readers.typed import Typed, TypedStructure, file_or_typed, read_typed

_VECTOR_SUFFIXES = (".npy", *TABLE_SUFFIXES)
_STRUCTURE_SUFFIXES = (".sdf", ".mol", ".mol2", ".smi", ".pdb", ".cif")
_KNOWN_SUFFIXES = (*_VECTOR_SUFFIXES, *FASTA_SUFFIXES)
_PAPERWORK = re.compile(r"(.*/)?(readme|licen[cs]e|copying)(\.\w+)?", re.IGNORECASE)
_LOOKS_LIKE_PATH = re.compile(r"[/\\*?]|^sample:|\.[A-Za-z]\w{0,7}$|^$")


class ObjectParams(MetricParams):
    path: trivet.Source | Typed
    """A file, folder, glob, archive or sample:NAME; or a query that is typed."""
    queries: bool = False
    """Whether these will be compared with other objects, so that a matrix need not be square."""
    format: str | None = None
    """For structures, the reader. Otherwise vectors or strings, if the metric takes both."""
    shard_size: int | None = pydantic.Field(None, ge=1)
    """How many objects go into one task. By default the metric's cost decides."""
    seed: int = pydantic.Field(0, ge=0, lt=2**31)
    """For built conformers."""

    @pydantic.field_validator("path", mode="before")
    @classmethod
    def _path_or_text(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        if isinstance(value, dict | Typed):
            return value
        if "metric" in info.data and "structures" in trivet.metric(info.data["metric"]).objects:
            return file_or_typed(value)
        try:
            return trivet.Source.model_validate(value)
        except (pydantic.ValidationError, OSError) as error:  # A long text is too long for a path.
            if isinstance(value, str) and not _LOOKS_LIKE_PATH.search(value):
                return Typed(text=value)
            if isinstance(error, OSError):
                raise ValueError(f"cannot be read: {error.strerror}") from None
            raise ValueError(str(error.errors()[0]["ctx"]["error"])) from None

    @pydantic.model_validator(mode="after")
    def _fits_the_metric(self) -> "ObjectParams":
        kinds = trivet.metric(self.metric).objects
        if isinstance(self.path, Typed) and not self.queries:
            raise ValueError(f"the file {self.path.text} does not exist; check the path")
        formats = list(trivet.readers() if self.format and "structures" in kinds else kinds)
        if self.format not in (None, *formats):
            raise ValueError(f"format must be {' or '.join(formats)}, got {self.format}")
        return self

    @property
    def objects_a_shard(self) -> int:
        if self.shard_size:
            return self.shard_size
        if is_compiled(trivet.metric(self.metric)):
            return 2000 if self.queries else 100_000
        return 25 if self.queries else 250


def _read_file(file: trivet.InputFile, params: ObjectParams) -> Numbers | Strings:
    kinds = [params.format] if params.format else trivet.metric(params.metric).objects
    if "strings" not in kinds and file.suffix in _STRUCTURE_SUFFIXES:
        raise ValueError(
            f"it holds structures, which {params.metric} cannot compare; set metric=shape or kernel"
        )
    if "distances" in kinds:
        matrix = read_distances(file, square=not params.queries)
        if matrix.columns or params.queries:
            return matrix
        # The rows' ids name the columns too, which a query's header must then agree with.
        return matrix._replace(columns=tuple(map(column_name, matrix.ids or ())))
    if "strings" not in kinds or ("vectors" in kinds and file.suffix in _VECTOR_SUFFIXES):
        return read_vectors(file)
    return read_strings(file)


def _read_files(source: trivet.Source, params: ObjectParams) -> list[tuple[str, Numbers | Strings]]:
    """Each file's objects, but for stray files: those that lie beside files of a likelier kind."""
    found: list[tuple[int, str, Numbers | Strings | str]] = []
    for file in source.open():
        part: Numbers | Strings | str
        try:
            part = _read_file(file, params)
            part = part if len(part.values) else "it holds no objects; remove it, or fill it"
        except ValueError as error:
            part = str(error)
        found.append((_likelihood(file), file.name, part))
    best = max((rank for rank, _, _ in found), default=0)
    parts = []
    for rank, name, part in found:
        if rank < best and not (rank and isinstance(part, Numbers)):
            trivet.skip(name, None, "it is taken for a stray file; if it is none, rename it")
        elif isinstance(part, str):
            raise trivet.InputError(f"{name}: {part}")
        else:
            parts.append((name, part))
    return parts


def _likelihood(file: trivet.InputFile) -> int:
    """Any text would pass for a word list, so its name must tell."""
    if _PAPERWORK.fullmatch(file.name):
        return 0
    return 3 if file.suffix in _KNOWN_SUFFIXES else 2 if file.suffix == ".txt" else 1


def _read_typed(text: str, params: ObjectParams) -> Numbers | Strings:
    kinds = [params.format] if params.format else trivet.metric(params.metric).objects
    cells = re.split(r"\s*[,;\s]\s*", text.strip())
    if list(kinds) != ["strings"] and (len(cells) > 1 or "strings" not in kinds):
        try:
            return Numbers(as_points([list(map(float, cells))]), [text])
        except ValueError:
            if "strings" not in kinds:
                raise trivet.InputError(
                    f"the query {text} is no file, and no vector such as 0.5,1,2; correct it"
                ) from None
    return Strings([normal(text)], [text])


def _read_all(params: ObjectParams) -> list[Numbers | Strings]:
    if isinstance(params.path, Typed):
        return [_read_typed(params.path.text, params)]
    parts: list[Numbers | Strings] = []
    firsts: dict[str, str] = {}
    files = _read_files(params.path, params)
    check_column_order({name: part.columns for name, part in files if isinstance(part, Numbers)})
    for name, part in files:
        parts.append(part)
        kind = "strings" if isinstance(part, Strings) else f"{part.values.shape[1]} columns"
        firsts.setdefault(kind, name)
        if len(firsts) > 1:
            both = " and ".join(f"{name} has {kind}" for kind, name in firsts.items())
            raise trivet.InputError(f"{both}; give files of one kind")
    is_matrix = "distances" in trivet.metric(params.metric).objects and not params.queries
    if not parts or (is_matrix and len(parts) > 1):
        raise trivet.InputError(f"the input has {len(parts)} files; give one")
    return parts


@trivet.stage("read.plain-objects", version=3, uses=["metrics"])
def read_plain_objects(params: ObjectParams) -> Iterator[Objects]:
    parts = _read_all(params)
    titles = [title for part in parts for title in part.ids or [""] * len(part.values)]
    numbered = not any(titles)
    titles = [title or str(number) for number, title in enumerate(titles, 1)]
    # Repeated ids are told apart as those of structures are.
    titled = cast(Graphs, types.SimpleNamespace(titles=titles))
    ids = Texts.of(titles) if numbered else structure_ids([titled])
    first = 0
    for part in parts:
        for start in range(0, len(part.values), params.objects_a_shard):
            values = part.values[start : start + params.objects_a_shard]
            places = np.arange(first, first := first + len(values))
            yield Objects(
                ids=ids.take(places),
                places=places,
                vectors=None if isinstance(values, list) else values,
                strings=Texts.of(values) if isinstance(values, list) else None,
                numbered=numbered,
                columns=part.columns if isinstance(part, Numbers) else (),
            )


@trivet.stage("read.structure-objects", version=1)
def as_objects(graphs: Graphs, ids: Ids) -> Objects:
    return Objects(ids=ids.ids, places=ids.first + np.arange(len(graphs)), graphs=graphs)


@trivet.stage(
    "read.objects",
    version=1,
    steps=[read_plain_objects, read_structures, read_typed, read_ids, as_objects],
    uses=["metrics"],
)
def read_objects(params: ObjectParams) -> trivet.Rounds[Objects]:
    """Read vectors, strings, a matrix of distances or structures, as the metric requires."""
    metric = trivet.metric(params.metric)
    if "structures" not in metric.objects:
        return (yield read_plain_objects.on(params.model_copy(update={"seed": 0})))
    if isinstance(params.path, Typed):
        graphs = yield read_typed.on(
            TypedStructure(text=params.path.text, coordinates=metric.coordinates, seed=params.seed)
        )
    else:
        with as_input_error():
            reading = ReadParams(
                path=params.path,
                format=params.format,
                coordinates=metric.coordinates,
                seed=params.seed,
                shard_size=min(params.objects_a_shard, 100_000),
            )
        graphs = yield read_structures.on(reading)
    ids = yield read_ids.on(graphs=graphs)
    return (yield as_objects.on(graphs=graphs, ids=ids))


_SAMPLES = Path(__file__).parents[1] / "samples"
CUBES = trivet.Sample(
    name="cubes",
    path=_SAMPLES / "cubes.csv",
    help="400 random points in four 20-dimensional unit cubes, three units apart on a square.",
)
VILLAGES = trivet.Sample(
    name="villages",
    path=_SAMPLES / "villages.edgelist",
    help="A random network of five tight groups of 12 nodes, with long roads between them.",
)
