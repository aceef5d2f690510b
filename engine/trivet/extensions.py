"""What plugins contribute, other than stages."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from trivet.execution.result import Result
    from trivet.inputs.unpacking import InputFile
    from trivet.workflow.plan import Plan

Coordinates = Literal["3d", "build", "2d", "none"]


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How a record is to be read.

    Attributes:
        coordinates: "3d" takes them from the file and builds them for formats that have none;
            "build" also builds them for flat drawings; "2d" asks for a drawing; "none" for none.
        seed: For whatever is random.
        where: The record's place, as `file:number`, for warnings.
    """

    coordinates: Coordinates = "3d"
    seed: int = 0
    where: str = ""


def _require_lists(item: "Reader | Metric", *fields: str) -> None:
    """A lone string would pass for a sequence of its letters."""
    for field in fields:
        if isinstance(value := getattr(item, field), str):
            raise TypeError(f"{item.name}: `{field}` takes a list; write {field}=[{value!r}]")


def _whole_file(file: "InputFile") -> Iterator[bytes]:
    yield file.stream.read()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reader:
    """A file format.

    Attributes:
        suffixes: The extensions that choose it, in lower case: (".sdf", ".mol").
        gives: The type that `parse` returns, unless that is `Structure`. The format is then not for
            `read.structures`, but for the stages that ask for `trivet.readers(gives)`.
        split: Cuts a file into records, as a stream. One task does this, so it should do little.
            It raises ValueError if the whole file cannot be read. By default a file is one record.
        parse: Reads one record; many tasks do this at once. It raises ValueError with the reason
            if the record is bad, which is then listed in `skipped.csv`.
        has_coordinates: False if they must be built, which is slow and calls for smaller shards.
        version: Raise it whenever the result changes.
        uses: The installed distributions whose versions decide the result.
    """

    name: str
    help: str = ""
    suffixes: Sequence[str]
    gives: type | None = None
    split: "Callable[[InputFile], Iterator[bytes]]" = _whole_file
    parse: Callable[[bytes, ReadOptions], Any]
    has_coordinates: bool = True
    version: int = 1
    uses: Sequence[str] = ()

    def __post_init__(self) -> None:
        _require_lists(self, "suffixes", "uses")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Metric:
    """A distance between two objects, which workflows choose with `metric=NAME`.

    Stages look it up with `trivet.metric(name)`. Every run that uses metrics imports the module
    that defines it, so import heavy libraries inside its functions.

    Attributes:
        distance: Gets two objects. It is finite, symmetric, never negative, and 0 for equal
            objects. It is not called to compare an object with itself.
        triangle_inequality: Whether it always holds, so that an exact search may prune by it.
        objects: What the input is read as. An object is a row (dimensions,) of "vectors", a `str`
            of "strings", or a `Structure` of "structures". Where both "vectors" and "strings" are
            listed, the file's extension decides. "distances" is a matrix, for `precomputed`.
        prepare: Does the work that each object needs only once. It gets a batch (an array of
            vectors, a list of strings, or `Graphs`) and returns one item of any kind for each
            object, which `distance` then gets in the object's place. Items of different batches
            are compared, so an item must not depend on the rest of its batch: use label names,
            not the codes of one `Graphs`. Items are never stored.
        coordinates: How structures are read, as in `ReadOptions`; "none" if it needs only bonds.
        version, uses: As for a `Reader`.
    """

    name: str
    help: str = ""
    distance: Callable[[Any, Any], float]
    triangle_inequality: bool
    objects: Sequence[Literal["vectors", "strings", "structures", "distances"]] = (
        "vectors",
        "strings",
    )
    prepare: Callable[[Any], Sequence[Any]] | None = None
    coordinates: Coordinates = "3d"
    version: int = 1
    uses: Sequence[str] = ()

    def __post_init__(self) -> None:
        _require_lists(self, "objects", "uses")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Reporter:
    """A file about a whole run. It is written at each export and never stored, so keep it quick.

    Attributes:
        name: The file's name, such as "report.html".
        write: Gets the result, and gives the file's content. If the workflow lists this name under
            `outputs`, it also gets what that stage made, to build on; otherwise no bytes.
    """

    name: str
    help: str = ""
    write: "Callable[[Result, bytes], bytes]"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Executor:
    """A way to run tasks, chosen by `--executor`.

    Attributes:
        execute: Gets a plan and the number of jobs. Until `plan.done`, it takes tasks from
            `plan.ready()`, has `trivet.run_task` run each, anywhere that sees the store, and
            reports it with `plan.finish(task)`. It lets `run_task`'s errors pass.
    """

    name: str
    help: str = ""
    execute: "Callable[[Plan, int], None]"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Command:
    """A subcommand of `trivet`: a function whose annotations Typer reads."""

    name: str
    function: Callable[..., None]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sample:
    """Data that comes with an installation, used as `sample:NAME`."""

    name: str
    help: str = ""
    path: Path
