"""Reading proteins, searching for motifs, finding sites, and classifying."""

STAGES = {
    "read.labels": "readers.labels:read_labels",
    "read.queries": "readers.queries:read_queries",
    "decompose.atoms": "decomposers.windows:require_atoms",
    "decompose.backbone": "decomposers.windows:to_backbones",
    "decompose.windows": "decomposers.windows:decompose_windows",
    "hash.pairs": "hashers.pairs:hash_pairs",
    "match.queries": "matchers.queries:match_queries",
    "mine.sites": "miners.sites:mine_sites",
    "classify.motifs": "classifiers.motifs:classify_by_motifs",
    "classify.windows": "classifiers.motifs:classify_by_windows",
    "report.sites": "reporters.sites:report_sites",
    "report.hits": "reporters.hits:report_hits",
    "report.superposed": "reporters.hits:report_superposed",
    "report.predictions": "reporters.predictions:report_predictions",
}
READERS = ("readers.pdb:PDB", "readers.pdb:MMCIF")
SAMPLES = tuple(f"readers.peptides:{name}" for name in ("PEPTIDES", "PEPTIDE", "LABELS"))
