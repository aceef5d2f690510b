"""One artifact on disk: `.npy` files and a manifest, each under a checksum."""

import io
import json
import mmap
import os
import re
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np
import xxhash
from numpy.typing import NDArray

from trivet.errors import DamagedArtifactError
from trivet.formats import check_format

FORMAT = 1
MANIFEST = "manifest.json"

# A map costs a file descriptor and at least a page, so small arrays are read instead.
_SMALLEST_MAPPED = 16 * 1024


class ArrayFile(TypedDict):
    file: str
    dtype: str
    shape: list[int]
    offset: int
    checksum: str


class Manifest(TypedDict):
    format: int
    key: str
    stage: str
    outputs: dict[str, Any]
    arrays: list[ArrayFile]
    parts: NotRequired[list[str]]
    notes: NotRequired[list[list[Any]]]
    run: NotRequired[str]
    seconds: NotRequired[float]


def write_folder(folder: Path, manifest: Manifest, arrays: list[tuple[str, NDArray[Any]]]) -> None:
    """Create `folder` and fill it. The arrays' entries are added to `manifest`."""
    folder.mkdir()
    manifest["arrays"] = [
        _write_array(folder, f"{number}-{re.sub(r'[^A-Za-z0-9_.]', '_', path)[:80]}.npy", array)
        for number, (path, array) in enumerate(arrays)
    ]
    body = json.dumps(manifest).encode()
    (folder / MANIFEST).write_bytes(_seal(body) + body[1:])


def _seal(body: bytes) -> bytes:
    """The manifest's first member: a checksum of the JSON object that the others make up."""
    return b'{"checksum": "%s", ' % xxhash.xxh3_64_hexdigest(body).encode()


_SEAL_LENGTH = len(_seal(b""))


def _write_array(folder: Path, name: str, array: NDArray[Any]) -> ArrayFile:
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, np.lib.format.header_data_from_array_1_0(array))
    header = stream.getvalue()
    data = array.reshape(-1).view(np.uint8).data
    with (folder / name).open("wb") as file:
        file.write(header)
        file.write(data)
    checksum = xxhash.xxh3_128(header)
    checksum.update(data)
    return ArrayFile(
        file=name,
        dtype=array.dtype.str,
        shape=list(array.shape),
        offset=len(header),
        checksum=checksum.hexdigest(),
    )


def read_manifest(folder: str, key: str) -> Manifest:
    try:
        with open(f"{folder}/{MANIFEST}", "rb", buffering=0) as file:  # noqa: PTH123 - hot path
            text = file.read()
    except (FileNotFoundError, NotADirectoryError):
        raise DamagedArtifactError(key, "its manifest is missing") from None
    if text[:_SEAL_LENGTH] != _seal(b"{" + text[_SEAL_LENGTH:]):
        raise DamagedArtifactError(key, "its manifest fails its checksum")
    manifest: Manifest = json.loads(text.decode())
    check_format(manifest.get("format"), FORMAT, folder)
    if manifest["key"] != key:
        raise DamagedArtifactError(key, "its folder holds another artifact")
    return manifest


def read_array(folder: str, key: str, entry: ArrayFile) -> NDArray[Any]:
    """Map an array read-only, once its checksum has been found right."""
    content: bytes | mmap.mmap
    try:
        with Path(folder, entry["file"]).open("rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size < _SMALLEST_MAPPED:
                content = file.read()
            else:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except FileNotFoundError:
        raise DamagedArtifactError(key, f"{entry['file']} is missing") from None
    if xxhash.xxh3_128_hexdigest(content) != entry["checksum"]:
        raise DamagedArtifactError(key, f"{entry['file']} fails its checksum")
    return np.frombuffer(content, entry["dtype"], offset=entry["offset"]).reshape(entry["shape"])
