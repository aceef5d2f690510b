"""Every built-in stage, reader, workflow and sample, offered through the public hooks.

Use these by name, in workflows. The modules below this one are not a public interface.
"""

import importlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import trivet

# These load only when a hook asks for them, and none imports Numba or RDKit before it runs.
_STAGES = (
    "readers.structures:read_structures",
    "readers.structures:read_ids",
    "decomposers.rigid:decompose_rigid",
    "hashers.triplets:hash_triplets",
    "matchers.motifs:match_motifs",
    "matchers.alignment:align_motifs",
    "miners.candidates:mine_candidates",
    "miners.motifs:mine_motifs",
    "reporters.motifs:report_motifs",
    "reporters.occurrences:report_occurrences",
)
_READERS = (
    "readers.sdf:SDF",
    "readers.mol2:MOL2",
    "readers.xyz:XYZ",
    "readers.smiles:SMILES",
    "readers.smiles:SMILES_TABLE",
    "readers.node_link:NODE_LINK",
)


def _load(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)


@trivet.hookimpl
def trivet_stages() -> "Iterator[trivet.Stage[..., Any]]":
    return map(_load, _STAGES)


@trivet.hookimpl
def trivet_readers() -> Iterator[trivet.Reader]:
    return map(_load, _READERS)


@trivet.hookimpl
def trivet_workflows() -> list[Path]:
    # A wheel has them inside this package; an editable install leaves them in the repository.
    packaged = Path(__file__).parent / "workflows"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "workflows"
    return sorted(folder.glob("*.yaml"))


@trivet.hookimpl
def trivet_samples() -> Iterator[trivet.Sample]:
    rdkit = importlib.util.find_spec("rdkit")
    if rdkit is None or rdkit.origin is None:
        return
    for name, file, about in (
        ("egfr", "Contrib/PBF/testData/egfr.sdf", "365 EGFR ligands in 3D"),
        ("cdk2", "Contrib/Fastcluster/testdata/cdk2.sdf", "47 CDK2 ligands in 3D"),
        ("nci", "Data/NCI/first_5K.smi", "4,999 NCI compounds as SMILES"),
    ):
        path = Path(rdkit.origin).parent / file
        yield trivet.Sample(name=name, path=path, help=f"{about}, which come with RDKit.")
