"""The refined features of one SMILES, without making a shard of it. Import this only for that."""

import numpy as np

from trivet_plugins.embedders.kernel_features import Probe
from trivet_plugins.embedders.refinement import refined_keys
from trivet_plugins.geometry.neighborhoods import label_hashes
from trivet_plugins.readers.atom_tables import ELEMENT, ORDER, decoded
from trivet_plugins.readers.perception import BOND_LABELS, SYMBOLS, perceive

# A structure has no hydrogens and no other bonds than these. Whatever else has the hash 0.
_BONDS = ("single", "double", "triple", "aromatic")
_ELEMENT_HASHES = label_hashes(SYMBOLS) * (np.array(SYMBOLS) != "H")
_LABELS = [BOND_LABELS.get(kind, "") for kind in range(256)]
_BOND_HASHES = label_hashes(_LABELS) * np.isin(_LABELS, _BONDS)


def smiles_probe(record: bytes, hops: int) -> Probe | None:
    """None if the molecule is unusual or faulty. The SMILES reader then has to be asked."""
    molecule = perceive("smiles", record)
    if not (molecule and (tables := decoded(molecule.binary()))):
        return None
    labels = _ELEMENT_HASHES.take(tables.atoms[:, ELEMENT])
    edge_labels = _BOND_HASHES.take(tables.bonds[:, ORDER])
    if np.count_nonzero(labels) + np.count_nonzero(edge_labels) < len(labels) + len(edge_labels):
        return None
    edges = tables.bonds[:, :2].copy()
    edges.flags.writeable = False
    keys = refined_keys(labels, edges, edge_labels, False, hops)
    weights = np.ones(len(keys), np.int32)
    # Read-only, as in a shard, so that the kernels are compiled once.
    keys.flags.writeable = weights.flags.writeable = False
    return Probe(keys, weights, len(keys))
