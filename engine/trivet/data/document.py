"""The bytes of a result file."""

import json
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact


class Document(Artifact):
    """A file in any format, or one shard of it."""

    suffixes: ClassVar[tuple[str, ...]] = ("*",)

    data: NDArray[np.uint8]

    @classmethod
    def of(cls, content: str | bytes) -> "Document":
        encoded = content.encode() if isinstance(content, str) else content
        return cls(data=np.frombuffer(encoded, dtype=np.uint8))

    @classmethod
    def of_json(cls, value: object) -> "Document":
        return cls.of(json.dumps(value, indent=2, ensure_ascii=False) + "\n")

    def render(self, suffix: str, *, first: bool) -> bytes:
        return self.data.tobytes()
