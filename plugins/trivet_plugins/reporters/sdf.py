"""Records of an SDF file."""

from collections.abc import Mapping


def sdf_record(title: str, block: str, fields: Mapping[str, object]) -> str:
    """One record of an SDF file, from an untitled MOL block. Empty fields are left out."""
    lines = {name: _one_line(value) for name, value in fields.items()}
    data = "".join(f">  <{name}>\n{line}\n\n" for name, line in lines.items() if line)
    return f"{_one_line(title)}{block}{data}$$$$\n"


def _one_line(value: object) -> str:
    # A title from the input must not end the field or the record.
    line = " ".join(str(value).split())
    return " " * line.startswith("$$$$") + line
