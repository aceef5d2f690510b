"""PDB and mmCIF files, through gemmi. A file is one record: a protein, or else a molecule."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import trivet
from trivet.data import Structure
from trivet_plugins.readers.pdb_columns import count_atoms
from trivet_plugins.readers.residues import Atoms, to_protein
from trivet_plugins.readers.streams import MAX_RECORD

_EXTENSIONS = re.compile(r"(?<=.)(\.(pdb\d?|ent|cif|mmcif|txt))*(\.(gz|bz2|xz))*$", re.IGNORECASE)
# Force fields write a residue's fourth letter where a chain's name may have its first.
_LONG_CHAIN = re.compile(rb"\nATOM.{13}(?:ALA|GLY|LEU|VAL|SER)\S")
_LONG_RESIDUE = re.compile(
    rb"(\nATOM.{13})(?:(HIS|LYS|ASP|GLU|CYS|ARG)\w|[NC](A[LRS].|CY.|GL.|HI.|ILE|L[EY].|MET|P[HR].|"
    rb"SER|T[HRY].|VAL))"
)


def split(file: trivet.InputFile) -> Iterator[bytes]:
    head = file.stream.peek(400)[:400]
    if head.isascii() and b"\0" not in head and b"\r" not in head:
        content = b"".join(_chunks(file.stream.read, b""))
    else:
        content = "".join(_chunks(file.text().read, "")).encode()
    if content and not content.isspace():
        yield content


def _chunks(read: Any, end: bytes | str) -> Iterator[Any]:
    total = 0
    while (chunk := read(1 << 18)) != end:
        if (total := total + len(chunk)) > MAX_RECORD:
            raise ValueError(f"the file is over {MAX_RECORD >> 20} MB; split it by chain or model")
        yield chunk


def parse_pdb(record: bytes, options: trivet.ReadOptions) -> Structure:
    listed = count_atoms(record)
    structure = _read_pdb(record)
    if sum(model.count_atom_sites() for model in structure) < listed:
        trivet.warn(
            "atoms after END are not read; remove that line to keep them", where=options.where
        )
    long_names = any(len(chain.name) > 1 for chain in structure[0]) or len(structure[0]) > 2
    if long_names and not _LONG_CHAIN.search(record):
        shortened, changes = _LONG_RESIDUE.subn(rb"\1\2\3 ", record)
        structure = _read_pdb(shortened) if changes else structure
    return _converted(structure, options)


def _read_pdb(record: bytes) -> Any:
    import gemmi

    try:
        return gemmi.read_pdb_string(record, split_chain_on_ter=True)
    except (RuntimeError, ValueError):
        pass
    try:  # Old files have line numbers where the element and the charge now stand.
        return gemmi.read_pdb_string(record, max_line_length=72, split_chain_on_ter=True)
    except (RuntimeError, ValueError) as error:
        raise ValueError(_complaint("PDB", error)) from None


def _complaint(kind: str, error: Exception) -> str:
    return (
        f"it is not valid {kind} ({' '.join(str(error).split())[:160]}); correct it, or set format="
    )


def parse_mmcif(record: bytes, options: trivet.ReadOptions) -> Structure:
    import gemmi

    try:
        blocks = [each for each in gemmi.cif.read_string(record) if _holds_atoms(each)]
        if not blocks:
            raise ValueError("it has no _atom_site.Cartn_x")
        structure = gemmi.make_structure_from_block(blocks[0])
    except (RuntimeError, ValueError) as error:
        raise ValueError(_complaint("mmCIF", error)) from None
    if len(blocks) > 1:
        trivet.warn("only the first data block is read; split the file", where=options.where)
    return _converted(structure, options)


def _holds_atoms(block: Any) -> bool:
    return bool(block.find_values("_atom_site.Cartn_x"))


def _converted(structure: Any, options: trivet.ReadOptions) -> Structure:
    title = _EXTENSIONS.sub("", options.where.rpartition(":")[0].rpartition("/")[2], count=1)
    if not (models := len(structure)) or not structure[0].count_atom_sites():
        raise ValueError("it has no atoms; check that it is a PDB or mmCIF file")
    del structure[1:]
    atoms = _atoms(structure)
    rows = atoms.first_conformer() if atoms.altlocs.any() else None
    atoms = atoms if rows is None else atoms.take(rows)
    parents = {
        each.res_id.name.encode(): each.parent_comp_id.encode()
        for each in structure.mod_residues
        if each.parent_comp_id
    }
    if protein := to_protein(atoms, parents, title, options.where):
        return protein
    if len(np.unique(atoms.numbers[np.isin(atoms.names, (b"O3'", b"O3*"))])) > 3:
        raise ValueError("it holds nucleic acids and no protein; only amino acids are read")
    if models > 1:
        trivet.warn("only the first model is read; use SDF for many poses", where=options.where)
    from trivet_plugins.readers.pdb_molecules import to_molecule

    rows = np.arange(len(atoms.names)) if rows is None else rows
    return to_molecule(structure, atoms, rows, title, options)


def _atoms(structure: Any) -> Atoms:
    import gemmi

    try:
        flat = gemmi.FlatStructure(structure)
    except RuntimeError as error:
        raise ValueError(f"a name is too long ({error}); shorten it to 7 characters") from None
    flat.strings_as_numbers = False
    return Atoms(
        names=flat.atom_names,
        residue_names=flat.residue_names,
        chains=flat.chain_ids,
        numbers=flat.resnums.copy(),
        insertions=flat.icodes.copy(),
        altlocs=flat.altlocs.copy(),
        hetero=flat.het_flags == ord("H"),
        elements=flat.elements.copy(),
        positions=flat.pos.copy(),
    )


PDB = trivet.Reader(
    name="pdb",
    help="PDB: a protein's first model, or a molecule.",
    suffixes=(".pdb", ".ent", ".pdb1"),
    split=split,
    parse=parse_pdb,
    version=2,
    uses=("gemmi", "rdkit"),
)
MMCIF = trivet.Reader(
    name="mmcif",
    help="PDBx/mmCIF: a protein's first model, or a molecule.",
    suffixes=(".cif", ".mmcif"),
    split=split,
    parse=parse_mmcif,
    version=2,
    uses=("gemmi", "rdkit"),
)
