"""From RDKit's query molecules to patterns. Import this only where a query is chemical."""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rdkit import Chem

from trivet_plugins.matchers.patterns import (
    ANYTHING,
    UNSPECIFIED,
    Condition,
    Link,
    Pattern,
    all_of,
    any_of,
    has,
    negated,
)
from trivet_plugins.readers.atom_tables import CHARGE, ELEMENT, ISOTOPE, RADICALS, decoded
from trivet_plugins.readers.molecules import quietly
from trivet_plugins.readers.perception import BOND_LABELS, SYMBOLS, Perceived

# A line of RDKit's description of a query, such as `  AtomHCount 2 != val`.
_LINE = re.compile(r"( *)(not )?(\w+)(?: (-?\d+) (!?=) val| val (not )?in \(?.*\))?")
_COUNTED = {
    "AtomFormalCharge": "charge",
    "AtomIsotope": "isotope",
    "AtomHCount": "hydrogens",
    "AtomExplicitDegree": "degree",
    "AtomTotalDegree": "connections",
    "AtomTotalValence": "valence",
    "AtomIsAromatic": "aromatic",
    "AtomImplicitHCount": "implicit",
    "AtomInNRings": "rings",
    "AtomMinRingSize": "smallest_ring",
    "AtomRingBondCount": "ring_bonds",
    "BondInRing": "ring",
}
_NOT_ZERO = {"AtomInRing": "rings", "AtomHasRingBond": "ring_bonds", "AtomHasImplicitH": "implicit"}
_SOME_ORDERS = re.compile(r"(Single|Double|Aromatic)(Or(Double|Aromatic))+Bond")
_AROMATIC_TYPE = 1000
_ASKED_OF_AN_ATOM = np.array([ELEMENT, CHARGE, ISOTOPE, RADICALS])


def smarts_pattern(text: str) -> Pattern:
    with quietly():
        mol = Chem.MolFromSmarts(text) if text.isascii() else None
    if mol is None or not mol.GetNumAtoms():
        raise ValueError(f"{text[:80]!r} is not valid SMARTS; correct it")
    return _pattern(mol, None)


def molecule_pattern(molecule: Perceived, *, merge_hydrogens: bool = False) -> Pattern:
    """With `merge_hydrogens`, an atom needs at least the hydrogens that were written as atoms."""
    if tables := decoded(molecule.binary()):
        atoms = tables.atoms.take(_ASKED_OF_AN_ATOM, axis=1).tolist()
        pattern = Pattern(
            list(itertools.starmap(_plain_atom, atoms)),
            [Link(first, second, _bond(kind)) for first, second, kind, _ in tables.bonds.tolist()],
            molecule.names or list(map(str, range(1, len(atoms) + 1))),
        )
    else:
        pattern = _pattern(molecule.mol, molecule.names)
    if not (merge_hydrogens and molecule.removed):
        return pattern
    nodes = [
        all_of(condition, *(negated(has("hydrogens", fewer)) for fewer in range(count)))
        for condition, count in zip(pattern.nodes, molecule.removed, strict=True)
    ]
    return Pattern(nodes, pattern.links, pattern.names)


def _pattern(mol: Any, names: Sequence[str] | None) -> Pattern:
    count = mol.GetNumAtoms()
    nodes = [
        _atom_query(atom)
        if atom.HasQuery()
        else _plain_atom(
            atom.GetAtomicNum(),
            atom.GetFormalCharge(),
            atom.GetIsotope(),
            atom.GetNumRadicalElectrons(),
        )
        for atom in map(mol.GetAtomWithIdx, range(count))
    ]
    links = [
        Link(
            bond.GetBeginAtomIdx(),
            bond.GetEndAtomIdx(),
            _bond(bond.GetBondType(), bond.DescribeQuery() if bond.HasQuery() else ""),
        )
        for bond in map(mol.GetBondWithIdx, range(mol.GetNumBonds()))
    ]
    return Pattern(nodes, links, names or list(map(str, range(1, count + 1))))


@functools.cache
def _plain_atom(element: int, charge: int, isotope: int, radicals: int) -> Condition:
    """What an atom of a SMILES asks for: its element, and whatever else about it is not 0."""
    label = has("label", SYMBOLS[element])
    if not element:
        return (
            all_of(label, any_of(has("isotope", 0), has("isotope", isotope))) if isotope else label
        )
    given = {"charge": charge, "isotope": isotope, "radicals": radicals}
    return all_of(label, *(has(name, value) for name, value in given.items() if value))


@functools.cache
def _bond(kind: int, description: str = "") -> Condition:
    label = BOND_LABELS[kind]
    if description:
        condition = _translated(description.splitlines(), iter(()))
    elif label == UNSPECIFIED:
        condition = ANYTHING
    else:
        condition = any_of(has("label", label), has("label", UNSPECIFIED))
    backwards = all_of(has("label", "dative"), has("reversed", 1))
    return all_of(condition, negated(backwards)) if label == "dative" else condition


def _atom_query(atom: Any) -> Condition:
    description = atom.DescribeQuery()
    recursions = description.count("RecursiveStructure")
    try:
        inner = list(_recursions(atom.GetSmarts())) if recursions else []
        if len(inner) == recursions:
            return _translated(description.splitlines(), iter(inner))
    except ValueError:
        pass
    alone = Chem.RWMol()
    alone.AddAtom(atom)
    return all_of(_element_of(description), Condition("rdkit", (alone,)))


def _element_of(description: str) -> Condition:
    """The element that a conjunction starts with, which is all that the filter can use."""
    found = re.match(r"(?: *AtomAnd\n)+ *Atom(?:Type|AtomicNum) (\d+) = val", description)
    return _element(int(found[1]) % _AROMATIC_TYPE) if found else ANYTHING


def _element(number: int) -> Condition:
    return has("label", SYMBOLS[number]) if 0 <= number < len(SYMBOLS) else any_of()


def _recursions(smarts: str) -> Iterator[str]:
    """What stands in each outermost `$(...)`. RDKit's description of a query leaves it out."""
    end = 0
    while (start := smarts.find("$(", end)) >= 0:
        end, depth = start + 2, 1
        while depth:
            depth += {"(": 1, ")": -1}.get(smarts[end], 0)
            end += 1
        yield smarts[start + 2 : end - 1]


def _translated(lines: list[str], recursions: Iterator[str]) -> Condition:
    """Take one term, with the more deeply indented lines below it, off the front of `lines`."""
    line = lines.pop(0)
    found = _LINE.fullmatch(line)
    if not found:
        raise ValueError(f"the query term {line.strip()} is not supported; remove it")
    indent, denied, name, value, relation, excluded = found.groups()
    terms = []
    while lines and lines[0].startswith(indent + " "):
        terms.append(_translated(lines, recursions))
    if name in ("AtomAnd", "BondAnd"):
        condition = all_of(*terms)
    elif name in ("AtomOr", "BondOr"):
        condition = any_of(*terms)
    elif name in ("AtomNull", "BondNull"):
        condition = ANYTHING
    elif name == "RecursiveStructure":
        condition = _starts(next(recursions))
    else:
        condition = _primitive(name, None if value is None else int(value))
    return negated(condition) if denied or excluded or relation == "!=" else condition


@functools.lru_cache(maxsize=256)
def _starts(smarts: str) -> Condition:
    return Condition("starts", (smarts_pattern(smarts),))


def _primitive(name: str, value: int | None) -> Condition:
    match name, value:
        case "AtomAtomicNum", int(number):
            return _element(number)
        case "AtomType", int(number):
            aromatic, element = divmod(number, _AROMATIC_TYPE)
            return all_of(_element(element), has("aromatic", aromatic))
        case "AtomIsAliphatic", 1:
            return has("aromatic", 0)
        case "AtomInNRings", -1:
            return negated(has("rings", 0))
        case _, 1 if name in _NOT_ZERO:
            return negated(has(_NOT_ZERO[name], 0))
        case "BondOrder", int(kind):
            return has("label", BOND_LABELS[kind])
        case _, int(number) if name in _COUNTED:
            return has(_COUNTED[name], number)
        case _, 1 if _SOME_ORDERS.fullmatch(name):
            orders = name.removesuffix("Bond").split("Or")
            return any_of(*(has("label", order.lower()) for order in orders))
    raise ValueError(f"the query term {name} is not supported; remove it")
