import gzip
import re

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import rdDepictor, rdDistGeom

import trivet
from reference import motifs as reference
from support import CDK2, data_file, write


def conformer(smiles, title="one"):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    rdDistGeom.EmbedMolecule(mol, randomSeed=1)
    mol = Chem.RenumberAtoms(mol, np.random.default_rng(0).permutation(mol.GetNumAtoms()).tolist())
    mol.SetProp("_Name", title)
    return mol


def assert_same(structure, mol):
    graph = reference.graph_of(mol)
    assert structure.names == list(map(str, graph))
    assert structure.labels == [label for _, label in graph.nodes(data="label")]
    np.testing.assert_allclose(structure.positions, reference.piece(graph, graph).points, atol=1e-4)
    ours = {
        frozenset(int(structure.names[end]) for end in edge): label
        for edge, label in zip(structure.edges, structure.edge_labels, strict=True)
    }
    theirs = {frozenset(ends): label for *ends, label in graph.edges(data="label")}
    assert ours == {ends: label.replace("dative", "single") for ends, label in theirs.items()}


def test_sdf_is_read_as_rdkit_reads_it(read):
    for structure, mol in zip(
        read(CDK2).structures, Chem.SDMolSupplier(str(CDK2), removeHs=False), strict=True
    ):
        assert_same(structure, mol)


@pytest.mark.parametrize(
    ("name", "writer"),
    [
        ("a.mol", Chem.MolToMolBlock),
        ("a.SDF", Chem.MolToV3KMolBlock),
        ("a.xyz", Chem.MolToXYZBlock),
    ],
)
@pytest.mark.parametrize("smiles", ["N#Cc1ccc(C(C)=O)nc1", "C[NH3+]", "C" * 55])
def test_formats_agree(read, name, writer, smiles):
    mol = conformer(smiles)
    (structure,) = read(write(name, writer(mol))).structures
    assert structure.title == "one"
    assert_same(structure, mol)


def test_charges_isotopes_and_hydrogens_are_kept(read):
    (structure,) = read(write("a.smi", "[2H]C([13CH3])[O-]"), coordinates="none").structures
    assert (structure.names, structure.labels) == (["2", "3", "4"], ["C", "C", "O"])
    assert {name: values.tolist() for name, values in structure.node_data.items()} == {
        "charge": [0, 0, -1],
        "hydrogens": [2, 3, 0],
        "isotope": [0, 13, 0],
    }


MOL2 = """# a comment
@<TRIPOS>MOLECULE
methanol
 4 3
SMALL
NO_CHARGES

@<TRIPOS>ATOM
 10 LP1  1.6 0.5 0.3 LP
 20 C1   0.0 0.0 0.0 C.3
 30 H1  -0.4 0.9 0.4 H
 40 O1   1.4 0.0 0.1 O.3
@<TRIPOS>BOND
 1 10 40 du
 2 20 30 1
 3 20 40 1
"""


def test_mol2_numbers_atoms_by_their_place_even_beside_lone_pairs(read):
    reading = read(write("a.mol2", MOL2 + MOL2.rpartition(" 3 20")[0]))
    assert reading.content() == [
        ("methanol", ["C", "O"], ["2", "4"], [[0, 1]], ["single"], [[0, 0, 0], [1.4, 0, 0.1]])
    ]
    assert "cut short" in reading.skipped[0][2]


def test_real_mol2_is_read_as_rdkit_reads_it(read):
    path = data_file("molecules/inha-actives.mol2.gz")
    blocks = gzip.decompress(path.read_bytes()).decode().split("@<TRIPOS>MOLECULE")[1:]
    for structure, block in zip(read(path).structures, blocks, strict=True):
        assert_same(structure, Chem.MolFromMol2Block("@<TRIPOS>MOLECULE" + block, removeHs=False))


def test_bad_records_are_listed_and_the_rest_read(read):
    good = Chem.MolToMolBlock(conformer("CCO"))
    lines = good.split("\n")
    broken = [
        "not a molecule\n",
        "\n".join(lines[:7]) + "\n",
        good.replace(lines[5][:10], "     oops "),
    ]
    reading = read(write("a.sdf", "$$$$\n".join([good, *broken, good])))
    assert reading.ids == ["one", "one#2"]
    assert [row[:2] for row in reading.skipped] == [("a.sdf", "2"), ("a.sdf", "3"), ("a.sdf", "4")]
    for row, cause in zip(reading.skipped, ["counts line", "cut short", "atom 2"], strict=True):
        assert cause in row[2]


@pytest.mark.parametrize("between", ["$$$$\n", "$$$$  \n\n\n", "\n$$$$\n", ""])
def test_records_are_found_whatever_stands_between_them(read, between):
    blocks = [Chem.MolToMolBlock(conformer("CCO", title)) for title in ("x", "", "z")]
    assert read(write("a.sdf", between.join(blocks))).ids == ["x", "a.sdf:2", "z"]


def test_disliked_valence_keeps_the_molecule_and_its_aromatic_ring(read):
    mol = Chem.RWMol(conformer("c1ccccc1[N+](C)(C)C"))
    for atom in mol.GetAtoms():
        atom.SetFormalCharge(0)
    reading = read(write("a.mol", Chem.MolToMolBlock(mol)))
    assert reading.structures[0].edge_labels.count("aromatic") == 6
    assert reading.record["warnings"][0]["where"] == ["a.mol:1"]


def chirality(structure):
    """The signed volume at node 1, for a molecule written as X[C@H](Y)Z."""
    return np.sign(np.linalg.det(structure.positions[[0, 2, 3]] - structure.positions[1]))


def test_flat_drawings_name_the_option_that_builds_conformers(read):
    mols = list(map(Chem.MolFromSmiles, ["F[C@H](Cl)Br", "F[C@@H](Cl)Br"]))
    for mol in mols:
        rdDepictor.Compute2DCoords(mol)
    path = write("a.sdf", "$$$$\n".join(map(Chem.MolToMolBlock, mols)))
    with pytest.raises(
        trivet.InputError, match=r"a\.sdf:1 and 1 more: .* flat 2D .*coordinates=build"
    ):
        read(path)
    built = list(map(chirality, read(path, coordinates="build").structures))
    from_smiles = read(write("a.smi", "F[C@H](Cl)Br\nF[C@@H](Cl)Br")).structures
    assert built == list(map(chirality, from_smiles))
    assert sorted(built) == [-1, 1]


def test_flat_molecule_in_3d_is_no_drawing(read):
    block = "3\nformaldehyde part\nC 0 0 0\nO 1.16 0 0\nO -1.16 0 0\n"
    assert read(write("a.xyz", block)).structures[0].edge_labels == ["double", "double"]


def test_conformers_depend_on_the_seed_alone(read):
    alone = read(write("a.smi", "CCCCCO one")).content()
    assert read(write("b.smi", "CCN\nCCCCCO one")).content()[1:] == alone
    assert read("a.smi", seed=1).content() != alone


@pytest.mark.parametrize(
    "text",
    [
        "smiles,ID\nCCO,0012\nCCN,1E10\n",
        'Screen of May\n\n Name ;"Canonical SMILES";pIC50\n0012;CCO;1,5\n;;\n1E10; CCN ;2,5',
        "molecule_chembl_id\tSMILES\r\n0012\tCCO\r\n1E10\tCCN\r\n",
    ],
)
def test_tables(read, text):
    reading = read(write("a.csv", text), coordinates="none")
    assert reading.ids == ["0012", "1E10"]
    assert [each.labels[-1] for each in reading.structures] == ["O", "N"]


def test_bad_smiles_are_listed(read):
    text = "SMILES name\nCCO ethyl alcohol\nC1CC\nC(C)(C)(C)(C)C\nCC\u2013O\n"
    reading = read(write("a.smi", text), coordinates="none")
    assert reading.ids == ["ethyl alcohol"]
    assert [row[1] for row in reading.skipped] == ["2", "3", "4"]


def test_unclosed_quote_does_not_swallow_the_table(read):
    with pytest.raises(trivet.InputError, match=r"a\.csv, after record 1: .*quotes"):
        read(write("a.csv", 'smiles,id\nCCO,a\nCCN,"b\nCCC,c\n'))


def test_awkward_real_files(read):
    folder = data_file("formats/molecules")
    reading = read(folder, coordinates="none")
    assert [row[:2] for row in reading.skipped] == [
        ("rdkit_empty.sdf", ""),
    ]
    texts = [path.read_text(errors="replace") for path in folder.iterdir()]
    assert len(reading.ids) >= sum(t.count("M  END") + t.count("@<TRIPOS>MOLECULE") for t in texts)


def test_a_v3000_coordinate_that_is_no_number_is_not_read_as_zero(read):
    block = Chem.MolToV3KMolBlock(next(Chem.SDMolSupplier(str(CDK2))))
    faulty = re.sub(r"(V30 2 \w+ )", r"\1x", block, count=1)
    reading = read(write("a.sdf", f"{block}$$$$\n{faulty}$$$$\n"))
    assert len(reading.ids) == 1
    assert "atom 2 is malformed" in reading.skipped[0][2]


def test_2d_keeps_a_files_own_drawing(read):
    mol = Chem.MolFromSmiles("CCO")
    rdDepictor.Compute2DCoords(mol)
    own = np.array([[0.0, 0, 0], [3, 0, 0], [3, 4, 0]])
    mol.GetConformer().SetPositions(own)
    (structure,) = read(write("a.mol", Chem.MolToMolBlock(mol)), coordinates="2d").structures
    assert structure.positions.tolist() == own.tolist()


def bonds(structure):
    ends = ((structure.names[a], structure.names[b]) for a, b in structure.edges)
    return dict(zip(ends, structure.edge_labels, strict=True))


@pytest.mark.parametrize("form", ["no CONECT", "no repeats", "no hydrogens", "records twice"])
def test_a_ligand_in_pdb_is_that_in_sdf(read, form):
    mol = conformer("O=C(O)c1ccc(C[NH3+])cc1C#N")
    mol = Chem.RemoveHs(mol) if form == "no hydrogens" else mol
    text = Chem.MolToPDBBlock(mol, flavor={"no CONECT": 10, "no repeats": 8}.get(form, 0))
    if form == "records twice":
        text = re.sub(r"CONECT.*\n", r"\g<0>\g<0>", text)
    reading = read([write("a.pdb", text), write("b.mol", Chem.MolToMolBlock(mol))])
    ours, expected = reading.structures
    assert not reading.record["warnings"]
    assert bonds(ours) == bonds(expected)
    assert ours.node_data["hydrogens"].tolist() == expected.node_data["hydrogens"].tolist()


def test_conect_records_replace_distances_only_if_they_cover_the_molecule(read):
    atoms = "".join(
        f"HETATM{serial:5}  C{n}  LIG A   1    {x:8.3f}{y:8.3f}   0.{n}00  1.00  0.00           C\n"
        for n, (serial, x, y) in enumerate([(11, 0, 0), (12, 1.5, 0), (13, 2, 1.4), (14, 2, 5)])
    )
    write("set/some.pdb", atoms + "CONECT   13   14\n")
    write("set/whole.pdb", atoms + "CONECT   11   12\nCONECT   13   14\n")
    some, whole = read("set").structures
    assert some.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert whole.edges.tolist() == [[0, 1], [2, 3]]


@pytest.mark.parametrize(("smiles", "is_whole"), [("CCCCO", False), ("OC(=O)C#N", True)])
def test_polar_hydrogens_alone_make_no_triple_bonds(read, smiles, is_whole):
    mol = Chem.DeleteSubstructs(conformer(smiles), Chem.MolFromSmarts("[$([#1][#6])]"))
    reading = read(write("pose.xyz", Chem.MolToXYZBlock(mol)))
    assert ("triple" in reading.structures[0].edge_labels) == is_whole
    assert ("count as single" in str(reading.record["warnings"])) != is_whole


def test_the_ions_of_a_salt_are_built_apart(read):
    reading = read(write("salt.smi", "[Na+].[Cl-].c1ccccc1 salt\n"))
    points = reading.structures[0].positions
    distances = np.linalg.norm(points[:2, None] - points, axis=2)
    assert np.sort(distances)[:, 1].min() >= 6
    assert not reading.record["warnings"]


def test_a_guessed_charge_draws_a_warning(read):
    write("set/ion.xyz", Chem.MolToXYZBlock(conformer("C[n+]1ccc(C[NH3+])cc1")))
    write("set/nitro.xyz", Chem.MolToXYZBlock(conformer("C[N+](=O)[O-]")))
    write("set/stated.xyz", Chem.MolToXYZBlock(conformer("C[NH3+]", "charge=1")))
    (warning,) = read("set").record["warnings"]
    assert "charge is guessed" in warning["message"]
    assert warning["where"] == ["ion.xyz:1"]
