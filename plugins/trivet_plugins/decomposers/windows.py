"""Overlapping windows along a protein's backbone (Wang 2000, section 2.6.1)."""

import numpy as np

import trivet
from trivet.data import Fragments, Graphs, Structure, offsets_of, rows_of
from trivet_plugins.geometry.neighborhoods import shard_edges
from trivet_plugins.geometry.residues import CB_SLOT, N_SLOT, STEPS_AN_ANGSTROM, are_proteins

WINDOW = 6
_SHARED = 2
_ATOMS = ("N", "CA", "CB")


@trivet.stage("decompose.backbone", version=1)
def to_backbones(graphs: Graphs) -> Graphs:
    """Turn each protein into its chain of N, Cα and Cβ atoms, labelled by atom name."""
    if not (proteins := are_proteins(graphs)).all():
        raise trivet.InputError(
            f"windows are cut from proteins, and {graphs.titles[int(proteins.argmin())]} is none; "
            "remove it, or leave out the choice of windows"
        )
    return Graphs.of(list(map(_backbone, graphs)))


def _backbone(protein: Structure) -> Structure:
    offsets = np.asarray(protein.node_data["atoms"])[:, [N_SLOT, N_SLOT, CB_SLOT]]
    offsets[:, 1] = 0
    present = (np.count_nonzero(offsets, axis=2) > 0) | np.array([False, True, False])
    if 2 * present[:, 0].sum() < len(present):
        trivet.warn("most residues lack N, so windows hold little but Cα", where=protein.title)
    residues, kinds = np.nonzero(present)
    numbers = np.cumsum(present).reshape(-1, 3) - 1
    before, after = np.asarray(protein.edges).T
    edges = [
        numbers[present[:, 0], :2],
        numbers[present[:, 2], 1:],
        np.stack([numbers[before, 1], numbers[after, 1] - present[after, 0]], axis=1),
    ]
    labels, names = [_ATOMS[kind] for kind in kinds.tolist()], protein.node_names
    return Structure(
        title=protein.title,
        labels=labels,
        names=[f"{names[at]}.{atom}" for at, atom in zip(residues.tolist(), labels, strict=True)],
        positions=np.asarray(protein.positions)[residues, 0] + offsets[present] / STEPS_AN_ANGSTROM,
        edges=np.concatenate(edges),
    )


@trivet.stage("decompose.windows", version=1)
def decompose_windows(graphs: Graphs) -> Fragments:
    """Cut each chain into runs of six nodes, of which neighbours share two.

    A chain ends where no edge leads past a node. Its last nodes are left out if they fill no
    window. A window is its own host.
    """
    if graphs.positions.shape[1] == 0 and len(graphs.labels):
        raise trivet.InputError("decompose.windows needs coordinates; read with coordinates=3d")
    count = len(graphs.labels)
    low, high = np.sort(shard_edges(graphs)).T
    crossing = np.cumsum(np.bincount(low, minlength=count) - np.bincount(high, minlength=count))
    chains = np.append(0, np.flatnonzero(crossing == 0) + 1)
    windows = offsets_of(np.maximum(np.diff(chains) - _SHARED, 0) // (WINDOW - _SHARED))
    rows = rows_of(windows)
    starts = chains[rows] + (np.arange(len(rows)) - windows[rows]) * (WINDOW - _SHARED)
    members = starts[:, None] + np.arange(WINDOW)
    structures = rows_of(graphs.node_offsets)[starts]
    return Fragments(
        structure_count=len(graphs),
        structures=structures.astype(np.int32),
        sizes=np.full(len(starts), WINDOW, dtype=np.int32),
        offsets=WINDOW * np.arange(len(starts) + 1),
        nodes=(members - graphs.node_offsets[structures, None]).astype(np.int32).ravel(),
        labels=graphs.labels[members.ravel()],
        label_names=graphs.label_names,
        positions=graphs.positions[members.ravel(), :1].reshape(-1, 3),
    )


@trivet.stage("decompose.atoms", version=1)
def require_atoms(graphs: trivet.Shards[Graphs]) -> trivet.Rounds[Graphs]:
    """Pass structures on unchanged, but refuse proteins, whose residues form no rigid fragments."""
    for shard in graphs:
        if (proteins := are_proteins(shard)).any():
            raise trivet.InputError(
                f"{shard.titles[int(proteins.argmax())]} is a protein, which has no rigid "
                "fragments; set decomposer=windows for its backbone, or use find-sites"
            )
    yield []
    return graphs
