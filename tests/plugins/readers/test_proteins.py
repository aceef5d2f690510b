import gemmi
import numpy as np
import pytest

import trivet
from reference.proteins import residues
from support import data_file, write
from trivet_plugins.readers.peptides import PEPTIDE

TEXT = PEPTIDE.path.read_text()
LINES = [line for line in TEXT.splitlines(keepends=True) if line.startswith("ATOM")]
NAMES = [f"A{number}" for number in range(1, 11)]
SIZES = {
    "1A8O.cif": 70,
    "1A8O.pdb": 70,
    "1GBT.cif.gz": 223,
    "1LCD.pdb.gz": 51,
    "1k6p.pdb.gz": 198,
    "1lzh.pdb.gz": 258,
    "1orc.pdb": 64,
    "3JQH.cif": 23,
    "AF-P17538-F1-model_v4.pdb.gz": 263,
    "adk_open.pdb.gz": 214,
    "pdb1gdr.ent": 105,
    "trx.pdb": 108,
}


def edited(change):
    return "".join(map(change, LINES))


def shifted(line):
    return f"{line[:30]}{float(line[30:38]) + 1:8.3f}{line[38:]}"


def with_altlocs(line):
    other = shifted(line)
    return f"{line[:16]}A{line[17:]}{other[:16]}B{other[17:]}" if "HIS" in line else line


def with_hydrogen(line):
    return line + shifted(line).replace(" CB ", "1HB ")[:66] + "\n" if " CB " in line else line


WATER = "HETATM  900  O   HOH A 101       1.000   2.000   3.000  1.00  0.00           O\n"
CALCIUM = "HETATM  901 CA    CA A 102       4.000   2.000   3.000  1.00  0.00          CA\n"
SAME = {
    "altlocs": edited(with_altlocs),
    "models": f"MODEL        1\n{edited(str)}ENDMDL\nMODEL        2\n{edited(shifted)}ENDMDL\n",
    "charmm": TEXT.replace("HIS", "HSD"),
    "amber": TEXT.replace("HIS", "HIE").replace("ASP", "ASH"),
    "four letters": TEXT.replace("HIS A", "HISEA"),
    "modified": edited(lambda x: "HETATM" + x[6:].replace("SER", "SEP") if "SER" in x else x),
    "hydrogens": edited(with_hydrogen),
    "solvent": edited(str) + "TER\n" + WATER + CALCIUM,
    "windows": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "no elements": edited(lambda line: line[:54] + "\n"),
}


def mmcif(chain, fourth):
    """The peptide with another chain name, and another number and the code B for residue 4."""
    structure = gemmi.read_structure(str(PEPTIDE.path))
    structure[0][0].name = chain
    structure[0][0][3].seqid.num, structure[0][0][3].seqid.icode = fourth, "B"
    structure.setup_entities()
    return structure.make_mmcif_document().as_string()


def assert_same(structure, expected):
    assert (list(structure.names), list(structure.labels)) == (expected.names, expected.labels)
    np.testing.assert_allclose(structure.positions, expected.points, atol=1e-9)


@pytest.mark.parametrize("form", SAME)
def test_the_form_of_a_file_changes_no_residue(read, form):
    reading = read(write("1abc.pdb", SAME[form]))
    assert reading.ids == ["1abc"]
    assert_same(reading.structures[0], residues(PEPTIDE.path))


@pytest.mark.parametrize(("chain", "prefix"), [("AB", "AB"), ("1", "1/"), ("A2", "A2/")])
def test_pdb_and_mmcif_name_residues_as_the_authors_did(read, chain, prefix):
    write("x.cif", mmcif(chain, 3))
    write("x.pdb", gemmi.read_structure("x.cif").make_pdb_string())
    names = [prefix + name[1:].replace("4", "3B") for name in NAMES]
    for file in ("x.cif", "x.pdb"):
        assert_same(read(file).structures[0], residues(PEPTIDE.path)._replace(names=names))


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.pdb", "<html>Not found</html>\n", "no atoms"),
        ("a.pdb", LINES[0] + LINES[1][:32] + "******" + LINES[1][38:], "line 2 lacks three"),
        ("a.pdb", LINES[0] + LINES[1][:32] + "1.2.34" + LINES[1][38:], "line 2 lacks three"),
        ("a.pdb", "".join(LINES[:20]) + LINES[20][:44], "line 21 lacks three"),
        ("a.pdb", edited(str) + edited(shifted), "two CA atoms"),
        ("a.cif", "data_x\n_cell.length_a 1\n", "no _atom_site"),
        ("a.cif", TEXT, "not valid mmCIF"),
        ("a.cif", mmcif("LONGCHAIN", 3), "a name is too long"),
        ("a.cif", mmcif("A", None), "amino acid 4 has no residue number"),
        ("a.pdb", WATER, "no nodes"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_skipped_with_its_reason(read, name, text, reason):
    reading = read([write(name, text), write("b.pdb", TEXT)])
    assert reading.ids == ["b"]
    ((file, _, said),) = reading.skipped
    assert file == name
    assert reason in said


def test_atoms_after_the_end_draw_a_warning(read):
    assert not read(write("models.pdb", SAME["models"])).record["warnings"]
    assert "after END" in str(read(write("joined.pdb", TEXT + TEXT)).record["warnings"])


def test_calpha_alone_draws_a_warning_unless_asked_for():
    write("trace.pdb", edited(lambda line: line if " CA " in line else ""))
    params = {"database": "trace.pdb", "query": "sample:peptide", "jobs": 1}
    assert "points=ca" in str(trivet.run("search-motif", **params).record["warnings"])
    result = trivet.run("search-motif", points="ca", **params)
    assert not result.record["warnings"]
    assert [row["rmsd"] for row in result.table("hits.csv")] == [0]


@pytest.mark.parametrize("name", SIZES)
def test_awkward_files_agree_with_reading_atom_by_atom(read, name):
    path = data_file(f"formats/proteins/{name}")
    reading = read(path)
    assert reading.ids == [name.partition(".")[0]]
    assert len(reading.structures[0].labels) == SIZES[name]
    assert_same(reading.structures[0], residues(path))


def test_both_formats_of_one_entry_agree(read):
    pdb, cif = (read(data_file(f"formats/proteins/1A8O.{suffix}")) for suffix in ("pdb", "cif"))
    assert pdb.content() == cif.content()


def test_a_file_without_a_polymer_is_a_molecule(read):
    (heme,) = read(data_file("formats/proteins/HEM.pdb")).structures
    assert (heme.kind, len(heme.edges)) == ("molecule", 50)
    assert sorted(heme.labels) == ["C"] * 34 + ["Fe"] + ["N"] * 4 + ["O"] * 4
