"""Made-up peptides for trying the protein workflows. `tests/make_peptides.py` writes them."""

from pathlib import Path

import trivet

_FOLDER = Path(__file__).parents[1] / "samples"

PEPTIDES = trivet.Sample(
    name="peptides", path=_FOLDER / "peptides.tar.xz", help="12 made-up peptides in two families."
)
PEPTIDE = trivet.Sample(
    name="peptide", path=_FOLDER / "peptide.pdb", help="One more peptide of the first family."
)
LABELS = trivet.Sample(
    name="peptide-labels", path=_FOLDER / "peptides.csv", help="The family of each of the peptides."
)
