"""Every built-in stage, reader, workflow and sample, offered through the public hooks.

Use these by name, in workflows. The modules below this one are not a public interface.
"""

import importlib.util
import pkgutil
from collections.abc import Iterator
from pathlib import Path

import trivet

_STAGES = {
    "read.structures": "readers.structures:read_structures",
    "read.ids": "readers.structures:read_ids",
    "decompose.rigid": "decomposers.rigid:decompose_rigid",
    "hash.triplets": "hashers.triplets:hash_triplets",
    "match.motifs": "matchers.motifs:match_motifs",
    "match.align": "matchers.alignment:align_motifs",
    "mine.candidates": "miners.candidates:mine_candidates",
    "mine.motifs": "miners.motifs:mine_motifs",
    "report.motifs": "reporters.motifs:report_motifs",
    "report.occurrences": "reporters.occurrences:report_occurrences",
}
_READERS = (
    "readers.sdf:SDF",
    "readers.mol2:MOL2",
    "readers.xyz:XYZ",
    "readers.smiles:SMILES",
    "readers.smiles:SMILES_TABLE",
    "readers.node_link:NODE_LINK",
)


@trivet.hookimpl
def trivet_stages() -> dict[str, str]:
    return {name: f"{__name__}.{place}" for name, place in _STAGES.items()}


@trivet.hookimpl
def trivet_readers() -> list[trivet.Reader]:
    return [pkgutil.resolve_name(f"{__name__}.{place}") for place in _READERS]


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
