"""Reading structures for subgraph search, with all that RDKit's own search would see of them."""

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, Structure, offsets_of
from trivet_plugins.readers.records import Record, Records
from trivet_plugins.readers.structures import (
    NOTHING_READ,
    ParseParams,
    SplitParams,
    parse_record,
    split_calls,
    split_files,
)

if TYPE_CHECKING:
    from trivet_plugins.readers.perception import Perceived

ATOM_PROPERTIES = (
    "aromatic",
    "charge",
    "isotope",
    "radicals",
    "hydrogens",
    "connections",
    "valence",
    "ring",
)


class Chemistry(Artifact):
    """What a chemical query may ask of a shard of structures. It is 0 for those of other kinds.

    Attributes:
        atoms: (nodes,) for each of `ATOM_PROPERTIES`.
        rings: (edges,) whether the bond is in a ring.
        offsets, molecules: Each molecule in RDKit's binary form.
    """

    atoms: dict[str, NDArray[np.int16]]
    rings: NDArray[np.bool_]
    offsets: NDArray[np.int64]
    molecules: NDArray[np.uint8]

    @classmethod
    def blank(cls, graphs: Graphs) -> "Chemistry":
        """For queries that ask for labels alone."""
        return cls(
            atoms={},
            rings=np.zeros(len(graphs.edges), np.bool_),
            offsets=np.zeros(len(graphs) + 1, np.int64),
            molecules=np.empty(0, np.uint8),
        )

    def without_properties(self) -> "Chemistry":
        return dataclasses.replace(self, atoms={}, rings=self.rings[:0])

    def binary(self, structure: int) -> bytes:
        return self.molecules[self.offsets[structure] : self.offsets[structure + 1]].tobytes()


class Searchable(NamedTuple):
    graphs: Graphs
    chemistry: Chemistry


class SearchableParams(SplitParams):
    coordinates: trivet.Coordinates = "none"
    """They play no part in the search."""


def molecule_or_graph(record: Record) -> "Perceived | Structure":
    from trivet_plugins.readers.perception import perceive, rebuilt

    if molecule := perceive(record.reader, record.content):
        return molecule._replace(title=molecule.title or f"{record.file}:{record.number}")
    structure = parse_record(record, ParseParams(coordinates="none"))
    return rebuilt(structure) if structure.kind == "molecule" else structure


@trivet.stage("read.perceive", version=1, uses=["readers"])
def perceive_records(records: Records) -> Searchable:
    from trivet_plugins.readers.perception import described

    structures, rings, binaries = [], [], []
    atoms = [np.zeros((0, len(ATOM_PROPERTIES)), np.int16)]
    for record in records:
        try:
            found = molecule_or_graph(record)
        except ValueError as error:
            trivet.skip(record.file, record.number, str(error))
            continue
        if isinstance(found, Structure):
            structure, binary = dataclasses.replace(found, node_data={}), b""
            values = np.zeros((len(found.labels), len(ATOM_PROPERTIES)), np.int16)
            flags = [0] * (np.size(found.edges) // 2)
        else:
            (structure, values, flags), binary = described(found), found.mol.ToBinary()
        structures.append(structure)
        atoms.append(values)
        rings += flags
        binaries.append(binary)
    chemistry = Chemistry(
        atoms=dict(zip(ATOM_PROPERTIES, np.concatenate(atoms).T, strict=True)),
        rings=np.array(rings, dtype=np.bool_),
        offsets=offsets_of(list(map(len, binaries))),
        molecules=np.frombuffer(b"".join(binaries), np.uint8),
    )
    return Searchable(Graphs.of(structures), chemistry)


@trivet.stage("read.searchable", version=1, steps=[split_files, perceive_records])
def read_searchable(params: SearchableParams) -> trivet.Rounds[Searchable]:
    """Read structures, and of molecules all that RDKit's substructure search sees."""
    records = yield split_calls(params)
    shards = yield perceive_records.on(records=records)
    if params.path and not any(map(len, shards["graphs"])):
        raise trivet.InputError(NOTHING_READ)
    return shards
