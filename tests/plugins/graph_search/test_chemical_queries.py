"""SMILES and SMARTS queries find what RDKit finds."""

import csv
import gzip
from pathlib import Path

import numpy as np
import pytest
import rdkit
from rdkit import Chem

import trivet
from support import CDK2, data_file, write
from trivet_plugins.indexes import SubgraphIndex
from trivet_plugins.matchers.smarts import smarts_pattern
from trivet_plugins.readers.atom_tables import asked, decoded

NCI = Path(rdkit.__file__).parent / "Data/NCI/first_5K.smi"
AWKWARD = [
    r"[2H]C([2H])O",
    r"[13CH4]",
    r"C[13CH2]O",
    r"[CH3]",
    r"C[CH]C",
    r"[O-]C=O",
    r"OC=O",
    r"C[N+](C)(C)C",
    r"C[N+](=O)[O-]",
    r"CN(=O)=O",
    r"[H][H]",
    r"[H+]",
    r"[NaH]",
    r"[H][Fe]",
    r"[Na+].[Cl-]",
    r"*C",
    r"[1*]C",
    r"[2*]c1ccccc1",
    r"[CH3:7]O",
    r"N->[Pt]",
    r"[Pt]<-NC",
    r"N[Pt]",
    r"C~C",
    r"C$C",
    r"c1cc[nH]c1",
    r"Cn1cccc1",
    r"C1=CC=CC=C1",
    r"c1ccccc1-c1ccccc1",
    r"c1ccc2ccccc2c1",
    r"C1CC2CCC1CC2",
    r"C1CC11CCC1",
    r"C12C3C4C1C5C2C3C45",
    r"C/C=C/C",
    r"C/C=C\C",
    r"C[C@H](N)O",
    r"C[C@@H](N)O",
    r"[H]/N=C/C",
    r"[se]1cccc1",
    r"[O][O]",
    r"C#N",
    r"CC.CC",
    r"O=c1cc[nH]cc1",
    r"C1CCCCCCC1",
    r"[H]OC([H])([H])C",
]
SMARTS = [
    "*",
    "[#6]",
    "c",
    "C",
    "a",
    "A",
    "[!#6]",
    "[C,N;H2]",
    "[CH3]",
    "[h]",
    "[h1]",
    "[h0]",
    "[H]",
    "[#1]",
    "[2H]",
    "[13C]",
    "[13*]",
    "[+]",
    "[-]",
    "[+0]",
    "[D3]",
    "[X4]",
    "[v3]",
    "[R]",
    "[R0]",
    "[R2]",
    "[!R]",
    "[r]",
    "[r0]",
    "[r5]",
    "[r6;a]",
    "[!r6]",
    "[x]",
    "[x0]",
    "[x3]",
    "[k6]",
    "[^2]",
    "[z1]",
    "[d2]",
    "[D{2-3}]",
    "[C;r{3-5}]",
    "[N;!^3]",
    "*@*",
    "*!@*",
    "*=,#*",
    "*:*",
    "*-*",
    "*~*",
    "*-;!@*",
    "*!-*",
    "C/C",
    "N->*",
    "*<-N",
    "C.C.C",
    "[C@H](C)(N)O",
    "[$(C=O)]O",
    "[!$(C=O);C]O",
    "[$([C;$(C[O,N])]C)]",
    "[$(*[k5]),$([N+])]",
    "[C;$(C=O);^2]",
    "[$(C.N)]",
    "[C:1]O",
    "*1**1",
    "*1~*~*~*~*~*1",
    "[#6]~[#7,#8]~[#6]",
    "[#200]",
    "[O;H1,-]",
]


def lines_of(path):
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [line.split()[0] for line in text.decode().splitlines() if line.strip()[:1] not in "#"]


class Library:
    def __init__(self, smiles, folder):
        pairs = [(text, mol) for text in smiles if (mol := Chem.MolFromSmiles(text))]
        self.mols = [mol for _, mol in pairs]
        text = "".join(f"{text} {number}\n" for number, (text, _) in enumerate(pairs))
        self.index = SubgraphIndex(write(folder / "db.smi", text), store=folder / "store", jobs=1)

    def check(self, text, query):
        expected = [str(n) for n, mol in enumerate(self.mols) if mol.HasSubstructMatch(query)]
        assert self.index.containing(text) == expected, text
        return len(expected)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    smiles = [*AWKWARD, "C1CC1" + "C" * 260, *lines_of(NCI)[::25]]
    return Library(smiles, tmp_path_factory.mktemp("library"))


def test_binary_form_gives_what_rdkit_says():
    mols = list(filter(None, map(Chem.MolFromSmiles, [*AWKWARD, *lines_of(NCI)[::10]])))
    mols += map(Chem.AddHs, mols[:60])
    pairs = [(tables, asked(mol)) for mol in mols if (tables := decoded(mol.ToBinary()))]
    if not decoded(Chem.MolFromSmiles("C").ToBinary()):
        pytest.skip("this RDKit has another binary form, so it is asked for every value")
    assert len(pairs) > 0.9 * len(mols)
    for ours, theirs in pairs:
        np.testing.assert_array_equal(ours.atoms, theirs.atoms)
        np.testing.assert_array_equal(ours.bonds, theirs.bonds)


def test_smiles(library):
    for text in [
        *AWKWARD,
        "C",
        "CO",
        "[OH]C",
        "[O-]C",
        "C[N+](C)(C)C",
        "c1ccccc1",
        "C=O",
        "CCCCCCCCC",
    ]:
        assert library.check(text, Chem.MolFromSmiles(text)), text


def test_smarts(library):
    hits = [library.check(f"smarts:{text}", Chem.MolFromSmarts(text)) for text in SMARTS]
    assert np.count_nonzero(hits) >= len(SMARTS) - 1


def test_usual_atom_tests_need_no_rdkit():
    """RDKit would give the same hits, many times slower."""

    def operators(condition):
        yield condition.operator
        if condition.operator in ("and", "or", "not"):
            for term in condition.terms:
                yield from operators(term)

    (usual,) = smarts_pattern("[#6,n;R2,r5,x3,!R;h,H1,D2,X3,v4,+,13*;$(*O);!$(*N)]").nodes
    assert set(operators(usual)) == {"and", "or", "not", "is", "starts"}
    assert "rdkit" in operators(smarts_pattern("[C^2]").nodes[0])


def test_random_recursive_smarts(library):
    rng = np.random.default_rng(0)
    simple = ["C", "c", "N", "O", "R", "H1", "D3", "^2", "*"]

    def term(depth):
        inner = f"$({chain(depth - 1)})" if depth and rng.random() < 0.6 else rng.choice(simple)
        return "!" * (rng.random() < 0.3) + inner

    def chain(depth):
        atoms = (
            f"[{term(depth)}{rng.choice(list(';,'))}{term(depth)}]"
            for _ in range(rng.integers(1, 3))
        )
        return rng.choice(["", "~", "="]).join(atoms)

    queries = [chain(2) for _ in range(50)]
    hits = [library.check(f"smarts:{text}", Chem.MolFromSmarts(text)) for text in queries]
    assert np.count_nonzero(hits) > 25


def test_recursion_that_runs_out_of_budget_is_no_hit_and_is_reported(library):
    with pytest.warns(UserWarning, match="hits may be missing"):
        found = library.index.containing("smarts:[C;!$(*~*~*~*~*~*~*~[N,O])]", budget=30)
    assert set(found) < set(library.index.containing("smarts:[C;!$(*~*~*~*~*~*~*~[N,O])]"))


def test_merged_hydrogens(library):
    for text in ("[H]OC", "[H]N([H])c1ccccc1", "[H]C([H])([H])C=O"):
        query = Chem.MergeQueryHs(Chem.MolFromSmiles(text, sanitize=False))
        expected = [str(n) for n, mol in enumerate(library.mols) if mol.HasSubstructMatch(query)]
        assert library.index.containing(text, merge_hydrogens=True) == expected
        assert 0 < len(expected) < len(library.index.containing(text))


def test_occurrences_name_atoms_as_the_file_does():
    """The file has hydrogens as atoms."""
    index = SubgraphIndex(CDK2, jobs=1)
    query = Chem.MolFromSmarts("[$([NX3]);!R]c:n")
    expected = [
        (mol.GetProp("_Name"), " ".join(f"{n}={atom + 1}" for n, atom in enumerate(atoms, 1)))
        for mol in Chem.SDMolSupplier(str(CDK2), removeHs=False)
        for atoms in mol.GetSubstructMatches(query, uniquify=False)
    ]
    found = index.search("smarts:[$([NX3]);!R]c:n", all=True)
    assert sorted((row["id"], row["matched"]) for row in found) == sorted(expected) != []


def test_query_atoms_of_a_mol_file(library):
    query = Chem.MolFromMolBlock(Chem.MolToMolBlock(Chem.MolFromSmarts("[F,Cl,Br]~[#6]")))
    write("query.mol", Chem.MolToMolBlock(query))
    write("db.smi", "".join(f"{Chem.MolToSmiles(m)} {n}\n" for n, m in enumerate(library.mols)))
    hits = trivet.run("search-subgraph", database="db.smi", query="query.mol", jobs=1)
    expected = [str(n) for n, mol in enumerate(library.mols) if mol.HasSubstructMatch(query)]
    assert hits.table("hits.csv").columns["id"].tolist() == expected != []


def test_public_query_sets(tmp_path):
    with gzip.open(data_file("molecules/hiv.csv.gz"), "rt") as file:
        library = Library([row["smiles"] for row in csv.DictReader(file)][::300], tmp_path)
    for name in ("rdkit-queries.smi.gz", "zinc-fragments.smi"):
        queries = lines_of(data_file(f"queries/{name}"))
        assert sum(library.check(text, Chem.MolFromSmiles(text)) for text in queries)
    queries = lines_of(data_file("queries/lewis.smarts"))
    assert sum(library.check(f"smarts:{text}", Chem.MolFromSmarts(text)) for text in queries)
