"""Reading molecules, and finding their motifs."""

STAGES = {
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
READERS = (
    "readers.sdf:SDF",
    "readers.mol2:MOL2",
    "readers.xyz:XYZ",
    "readers.smiles:SMILES",
    "readers.smiles:SMILES_TABLE",
    "readers.node_link:NODE_LINK",
)
SAMPLES = ("readers.samples:EGFR", "readers.samples:CDK2", "readers.samples:NCI")
