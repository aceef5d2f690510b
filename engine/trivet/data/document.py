"""The bytes of a result file."""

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

    def render(self, suffix: str, *, first: bool) -> bytes:
        return self.data.tobytes()
