"""Real molecules that RDKit's wheel brings along."""

import importlib.util
from pathlib import Path

import trivet


def _in_rdkit(name: str, file: str, about: str) -> trivet.Sample:
    rdkit = importlib.util.find_spec("rdkit")
    folder = Path(rdkit.origin).parent if rdkit and rdkit.origin else Path("rdkit")
    return trivet.Sample(name=name, path=folder / file, help=f"{about}, which come with RDKit.")


EGFR = _in_rdkit("egfr", "Contrib/PBF/testData/egfr.sdf", "365 EGFR ligands in 3D")
CDK2 = _in_rdkit("cdk2", "Contrib/Fastcluster/testdata/cdk2.sdf", "47 CDK2 ligands in 3D")
NCI = _in_rdkit("nci", "Data/NCI/first_5K.smi", "4,999 NCI compounds as SMILES")
