"""SDF and MOL files, V2000 and V3000."""

import re
from collections.abc import Iterator
from itertools import pairwise

import trivet
from trivet.data import Structure
from trivet_plugins.readers.streams import split_at

_SEPARATOR = re.compile(r"\n\$\$\$\$[ \t]*\n")
_COUNTS = re.compile(r"[ \d]{2}\d[ \d]{2}\d([ \d]*([Vv][23]000)?)\s*")
_V3000_COUNTS = re.compile(r"V30\s+COUNTS\s+(\d{1,18})", re.IGNORECASE)
_V3000_ATOM = re.compile(r"V30 +(\d+) +(?:\S*NOT +)?\S+ +(\S+) +(\S+) +(\S+)")
_FIRST_ATOM = 200
"""The characters within which either version has given its first coordinates."""
_END = "\nM  END"


def split(file: trivet.InputFile) -> Iterator[bytes]:
    for piece in split_at(file.text(), _SEPARATOR):
        if piece.count(_END) > 1:
            yield from (each.encode() for each in _unseparated(piece))
        elif piece.strip("$ \t\n\x1a"):
            yield piece.encode()


def _unseparated(text: str) -> Iterator[str]:
    """MOL files that were joined without `$$$$`. RDKit would read the first and drop the rest."""
    lines = text.split("\n")
    starts, end = [0], None
    for number, line in enumerate(lines):
        if line.startswith(_END[1:]):
            end = number
        elif end is not None and _COUNTS.fullmatch(line) and len(line) > 11:
            starts.append(max(number - 3, end + 1))
            end = None
    return ("\n".join(lines[start:stop]) for start, stop in pairwise([*starts, len(lines)]))


def _with_whole_header(text: str) -> list[str]:
    """Three header lines, the counts line and the rest, though blank lines were added or lost."""
    lines = text.split("\n", 4)
    if len(lines) == 5 and _COUNTS.fullmatch(lines[3]):
        return lines
    lines = text.split("\n")
    found = [number for number, line in enumerate(lines[:50]) if _COUNTS.fullmatch(line)]
    if not found:
        raise ValueError("the record has no counts line (line 4 of a MOL block); is it SDF?")
    counts = next((number for number in found if "000" in lines[number][-6:]), found[0])
    header = lines[:counts]
    while len(header) > 3 and "" in (blanked := [line.strip() for line in header]):
        del header[blanked.index("")]
    if len(header) > 3:
        raise ValueError("the record has more than three lines above its counts line; remove some")
    # Of a short header, the first line is the title unless it is a program's stamp.
    if header and re.search(r"[23]D\s*$", header[0][:22]) and len(header[0]) > 20:
        header.insert(0, "")
    return [*[*header, "", "", ""][:3], lines[counts], "\n".join(lines[counts + 1 :])]


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    from rdkit import Chem

    from trivet_plugins.readers.molecules import check_size, quietly, to_structure

    title, stamp, _, counts, body = _with_whole_header(record.decode())
    if "," in body[:_FIRST_ATOM]:  # RDKit would drop all that follows a decimal comma.
        body = re.sub(r"(?<=\d),(?=\d)", ".", body)
    # RDKit reserves room for all the atoms that are promised. V2000 can promise only 999.
    if "V3000" in counts and (promised := _V3000_COUNTS.search(body)):
        check_size(int(promised[1]))
        _check_coordinates(body)
    block = f"\n{stamp}\n\n{counts}\n{body}\n"
    with quietly():
        mol = Chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
        if mol is None and "\n\n" in f"\n{body}".partition(_END)[0]:  # Lines are double-spaced.
            block = f"\n{stamp}\n\n{counts}\n" + re.sub(r"(?m)^\n", "", body) + "\n"
            mol = Chem.MolFromMolBlock(block, sanitize=False, removeHs=False)
        if mol is None and _END not in block:  # The oldest files end without it.
            ended = re.sub(r"\n+(>.*)?$", f"{_END}\n", block.rstrip() + "\n", count=1, flags=re.S)
            mol = Chem.MolFromMolBlock(ended, sanitize=False, removeHs=False)
    if mol is None:
        raise ValueError(_fault(counts, body))
    return to_structure(mol, title, options, claims_3d="3D" in stamp.upper())


def _check_coordinates(body: str) -> None:
    """In V3000, RDKit reads a coordinate that is no number as 0."""
    atoms = re.sub(r"-\nM  V30 ", "", body).partition("END ATOM")[0]
    for number, *coordinates in _V3000_ATOM.findall(atoms):
        try:
            list(map(float, coordinates))
        except ValueError:
            place = " ".join(coordinates)[:60]
            raise ValueError(f"atom {number} is malformed ({place!r}); correct that line") from None


def _fault(counts: str, body: str) -> str:
    """Where a block goes wrong. RDKit tells only its log."""
    if "V3000" not in counts.upper():
        atoms, bonds = int(counts[:3]), int(counts[3:6])
        lines = body.partition(_END)[0].rstrip().split("\n")
        if len(lines) < atoms + bonds:
            return f"the record is cut short: it promises {atoms} atoms and {bonds} bonds"
        for number, line in enumerate(lines[:atoms], 1):
            if not re.match(r"[ \d.+-]{30} [A-Za-z*]", line):
                return f"atom {number} is malformed ({line[:34].strip()!r}); correct that line"
    return "RDKit cannot parse the record; check its element symbols and its bonds' atom numbers"


SDF = trivet.Reader(
    name="sdf",
    help="SDF and MOL, V2000 or V3000.",
    suffixes=(".sdf", ".sd", ".mol", ".mdl"),
    split=split,
    parse=parse,
    version=2,
    uses=("rdkit",),
)
