"""The stage API: a function's annotations say how the engine runs it."""

import ast
import collections.abc
import dataclasses
import functools
import inspect
import itertools
import re
import textwrap
import typing
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, Generic, Literal, NamedTuple, ParamSpec, TypeAlias, TypeVar

import pydantic

from trivet.data import Artifact
from trivet.errors import unknown
from trivet.shards import Shards

P = ParamSpec("P")
R = TypeVar("R")

SOLE_OUTPUT = "out"
_NAME = re.compile(r"[a-z][\w-]*(\.[a-z][\w-]*)+", re.ASCII)


class Params(pydantic.BaseModel):
    """The base of a stage's parameters. A docstring under a field is its help text."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True
    )


class Port(NamedTuple):
    kind: type[Artifact]
    gathered: bool


@dataclasses.dataclass(frozen=True)
class Call:
    """A request to run a stage over stored shards, made with `Stage.on`."""

    stage: "Stage[..., Any]"
    inputs: Mapping[str, Shards[Any]]
    params: Params | Sequence[Params]


Rounds: TypeAlias = Generator[Call | list[Call], Any, Shards[R] | Any]
"""What a stage that works in rounds returns: `Rounds[Table]` for `Shards[Table]`, or
`Rounds[SomeNamedTuple]` for a dict of shards by port."""


class Stage(Generic[P, R]):
    """A function that workflows can use by name. Calling it calls the function.

    `trivet.stage` makes one. Beside `name` and `on`, its attributes are the engine's own.
    """

    def __init__(
        self,
        function: Callable[P, R],
        name: str,
        version: int,
        steps: Sequence["Stage[..., Any]"],
        uses: Sequence[str | type],
    ) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.name = name
        self.version = version
        self.steps = tuple(steps)
        self.uses = tuple(uses)
        hints = typing.get_type_hints(function)
        arguments = inspect.signature(function).parameters
        self.takes_params = "params" in arguments
        self.params: type[Params] = hints.get("params", Params)
        if not (isinstance(self.params, type) and issubclass(self.params, Params)):
            raise TypeError(f"stage {name!r}: annotate `params` with a subclass of trivet.Params")
        self.inputs = {
            port: self._port(port, hints.get(port)) for port in arguments if port != "params"
        }
        self.mode, returned = _mode(hints.get("return"))
        if isinstance(returned, type) and issubclass(returned, tuple) and self.mode != "scatter":
            fields = typing.get_type_hints(returned)
        else:
            fields = {SOLE_OUTPUT: returned}
        self.outputs = {port: self._artifact("the result", kind) for port, kind in fields.items()}

    def _port(self, port: str, hint: Any) -> Port:
        gathered = typing.get_origin(hint) is Shards
        kind = typing.get_args(hint)[0] if gathered else hint
        if hint in (int, float, str, bool):
            raise TypeError(
                f"stage {self.name!r}: `{port}` is no input; make it a field of a subclass of "
                "trivet.Params, and take that as `params`"
            )
        return Port(self._artifact(f"`{port}`", kind), gathered)

    def _artifact(self, what: str, hint: Any) -> type[Artifact]:
        if isinstance(hint, type) and issubclass(hint, Artifact):
            return hint
        raise TypeError(
            f"stage {self.name!r}: annotate {what} with an artifact type, such as "
            f"trivet.data.Table; got {hint!r}"
        )

    def params_help(self) -> dict[str, str]:
        # Finding the docstrings means parsing source, which no run should pay for.
        documented: dict[str, str] = {}
        for base in reversed(self.params.__mro__):
            if issubclass(base, Params):
                documented |= _field_docstrings(base)
        fields = self.params.model_fields
        return {name: fields[name].description or documented.get(name, "") for name in fields}

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)

    def on(self, params: Params | Sequence[Params] | None = None, **inputs: Shards[Any]) -> Call:
        """Ask for this stage to be run, by yielding the result from a stage that works in rounds.

        The answer is its output's `Shards`, or a dict of them by port if it has several. Given a
        list of parameters, it runs once with each, and the outputs are joined in that order.
        Yield a list of calls to run them side by side and get a list of answers.
        """
        for port, shards in inputs.items():
            if port not in self.inputs:
                raise TypeError(f"{self.name}: {unknown('input', port, self.inputs)}")
            expected = self.inputs[port].kind
            if not (isinstance(shards, Shards) and issubclass(shards.kind, expected)):
                raise TypeError(f"{self.name}: `{port}` needs Shards[{expected.__name__}]")
        if missing := [port for port in self.inputs if port not in inputs]:
            raise TypeError(f"{self.name}: no shards were given for `{missing[0]}`")
        return Call(self, inputs, self.params() if params is None else params)


def _field_docstrings(model: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
    except (OSError, TypeError):
        return {}
    return {
        ast.unparse(field.target): " ".join(str(below.value.value).split())
        for field, below in itertools.pairwise(getattr(definition, "body", ()))
        if isinstance(field, ast.AnnAssign)
        and isinstance(below, ast.Expr)
        and isinstance(below.value, ast.Constant)
    }


def _mode(hint: Any) -> tuple[Literal["task", "scatter", "rounds"], Any]:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is collections.abc.Iterator:
        return "scatter", arguments[0]
    if origin is collections.abc.Generator and Call in typing.get_args(arguments[0]):
        shards = typing.get_args(arguments[2])[0]
        return "rounds", typing.get_args(shards)[0]
    return "task", hint


def stage(
    name: str,
    *,
    version: int = 1,
    steps: Sequence[Stage[..., Any]] = (),
    uses: Sequence[str | type] = (),
) -> Callable[[Callable[P, R]], Stage[P, R]]:
    """Make a function a stage. It must give the same result whenever it gets the same arguments.

    Each argument but `params` is an input port:

    - `graphs: Graphs` maps: there is one task for each shard. Several such ports advance
      together, and the single result of a gathering stage goes to every task.
    - `graphs: Shards[Graphs]` gathers: the task sees all shards. With no mapped port beside it,
      there is one task.

    The return annotation is one of:

    - an artifact type, or a `NamedTuple` of them for several output ports;
    - `Iterator[Graphs]`: the task yields any number of shards. These are keyed by their content,
      so later stages redo only the shards that changed;
    - `Rounds[Table]`: the function computes nothing itself. It yields `step.on(...)` for other
      stages, gets their shards back, may look at them to decide what comes next, and returns
      shards. All its ports gather. It is replayed whenever a run is planned, so keep it light.

    Args:
        name: `role.algorithm`.
        version: A built-in stage raises it whenever its result changes. An outside plugin need not,
            since its code is part of each task's key.
        steps: The stages that a `Rounds` stage yields. Workflows need not be able to name them.
        uses: What else decides the result: "metrics"; "readers", for those of structures; a type,
            for the readers that give it; or the name of an installed distribution. Their versions
            become part of each task's key.
    """
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise TypeError(f"stage {name!r}: name it role.algorithm, such as 'hash.triplets'")
    if isinstance(uses, str):
        raise TypeError(f"stage {name!r}: `uses` takes a list; write uses=[{uses!r}]")

    def decorate(function: Callable[P, R]) -> Stage[P, R]:
        made = Stage(function, name, version, steps, uses)
        if made.mode == "rounds" and not all(port.gathered for port in made.inputs.values()):
            raise TypeError(f"stage {name!r} works in rounds, so annotate each port as Shards[...]")
        return made

    return decorate
