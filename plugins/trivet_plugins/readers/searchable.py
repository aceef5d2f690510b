"""Reading structures for subgraph search, with all that RDKit's own search would see of them."""

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, Structure, offsets_of
from trivet_plugins.readers.atom_tables import ATOM_COLUMNS, IN_RING, AtomTables, asked, decoded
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


class Chemistry(Artifact):
    """What a chemical query may ask of a shard of structures. It is 0 for those of other kinds.

    Attributes:
        atoms: (nodes,) for each of `ATOM_COLUMNS` but the element.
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
        where = f"{record.file}:{record.number}"
        return molecule if molecule.title else molecule._replace(title=where)
    structure = parse_record(record, ParseParams(coordinates="none"))
    return rebuilt(structure) if structure.kind == "molecule" else structure


def _blank_tables(nodes: int, edges: int) -> AtomTables:
    return AtomTables(
        np.zeros((nodes, len(ATOM_COLUMNS)), np.int32), np.zeros((edges, 4), np.int32)
    )


@trivet.stage("read.perceive", version=2, uses=["readers"])
def perceive_records(records: Records) -> Searchable:
    from trivet_plugins.readers.perception import structure_of

    structures, tables, binaries = [], [_blank_tables(0, 0)], []
    for record in records:
        try:
            found = molecule_or_graph(record)
        except ValueError as error:
            trivet.skip(record.file, record.number, str(error))
            continue
        if isinstance(found, Structure):
            structure, binary = dataclasses.replace(found, node_data={}), b""
            tables.append(_blank_tables(len(found.labels), np.size(found.edges) // 2))
        else:
            binary = found.binary()
            tables.append(decoded(binary) or asked(found.mol))
            structure = structure_of(found, tables[-1])
        structures.append(structure)
        binaries.append(binary)
    atoms, bonds = map(np.concatenate, zip(*tables, strict=True))
    chemistry = Chemistry(
        atoms=dict(zip(ATOM_COLUMNS[1:], atoms.astype(np.int16).T[1:], strict=True)),
        rings=bonds[:, IN_RING] != 0,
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
