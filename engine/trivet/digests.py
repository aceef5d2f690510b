"""The digests that name artifacts and identify files."""

import hashlib
import json
import re
from pathlib import Path

_DIGITS = 40
KEY = re.compile(f"[0-9a-f]{{{_DIGITS}}}")


def digest_value(value: object) -> str:
    """Digest anything that JSON can hold. The order of a mapping counts."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:_DIGITS]


def digest_file(path: Path) -> str:
    """The SHA-256 of a file, as `sha256sum` prints it."""
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        while chunk := file.read(1 << 16):
            digest.update(chunk)
    return digest.hexdigest()
