"""A script that shows a result's PDB file in PyMOL."""

import re
from collections.abc import Iterator

import pydantic

import trivet
from trivet.data import Document

_MODEL = re.compile(r"^MODEL +(\d+)\n((?:REMARK.*\n)*)", re.MULTILINE)
_FIELD = re.compile(r"\b(site|query|id|source|rmsd) ([^;]*)")
# PyMOL cuts a line at each semicolon, even within quotes, and evaluates arguments.
_UNSAFE = re.compile(r"[^\w .#+-]", re.ASCII)


class ScriptParams(trivet.Params):
    file: str = pydantic.Field(pattern=r"^[A-Za-z0-9_-]+\.pdb$")
    """The name under `outputs` of the file with the models."""
    superposed: bool = True
    """Show all models at once, rather than one at a time."""


@trivet.stage("report.pymol", version=1)
def pymol_script(models: trivet.Shards[Document], params: ScriptParams) -> Iterator[Document]:
    """A PyMOL script for a PDB file of sites or hits; none if the file has no model."""
    text = b"".join(each.data.tobytes() for each in models).decode(errors="replace")
    titles = []
    for state, (_, remarks) in enumerate(_MODEL.findall(text), 1):
        remark = " ".join(line[len("REMARK 999 ") :] for line in remarks.splitlines())
        title = " ".join(f"{key} {value}" for key, value in _FIELD.findall(remark))
        titles.append(f"set_title found, {state}, {_UNSAFE.sub('_', title)[:120] or state}")
    if not titles:
        return
    lines = [
        f"# Run this in the folder that holds {params.file}. Each state is one model of that file.",
        f"load {params.file}, found, discrete=1",
        *titles,
        "hide everything, found",
        "show sticks, found",
        "set stick_radius, 0.12, found",
        "util.cbaw found",
        f'label found and name CA{" and state 1" * params.superposed}, resn + " " + chain + resi',
        f"set all_states, {'on' if params.superposed else 'off'}",
        "orient found, state=1",
    ]
    yield Document.of("\n".join(lines) + "\n")
