"""The array-backed types that stages exchange."""

from trivet.data.artifact import Artifact
from trivet.data.document import Document
from trivet.data.fragments import CommonEdges, Fragments
from trivet.data.graphs import Graphs, Ids, Structure, structure_ids
from trivet.data.hash_table import HashTable
from trivet.data.ragged import offsets_of, rows_of, take_rows
from trivet.data.table import Table
from trivet.data.texts import Texts
from trivet.data.vectors import Vectors

__all__ = [
    "Artifact",
    "CommonEdges",
    "Document",
    "Fragments",
    "Graphs",
    "HashTable",
    "Ids",
    "Structure",
    "Table",
    "Texts",
    "Vectors",
    "offsets_of",
    "rows_of",
    "structure_ids",
    "take_rows",
]
