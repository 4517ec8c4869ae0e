"""From an entry to a molecule with its conformers."""

import numpy as np
from rdkit import Chem
from rdkit.Chem import AllChem

from packseed.geometry._errors import MoleculeError
from packseed.geometry._molecule import Molecule, parse_topology
from packseed.pipeline._entry import Entry


def build_molecule(entry: Entry, conformers: int | None = None) -> Molecule:
    if entry.polygon is not None:
        return Molecule.from_polygon(entry.polygon)
    mol = parse_topology(entry.topology)
    positions = entry.conformers
    if positions is None:
        positions = np.concatenate([_embedded(body) for body in Chem.GetMolFrags(mol, asMols=True)])[None]
    for one in positions:
        conformer = Chem.Conformer(mol.GetNumAtoms())
        conformer.SetPositions(np.ascontiguousarray(one))
        mol.AddConformer(conformer, assignId=True)
    return Molecule.from_rdkit(mol, chiral=_is_chiral(mol), charges=entry.charges)


def _embedded(body: Chem.Mol) -> np.ndarray:
    if AllChem.EmbedMolecule(body, randomSeed=1) < 0:
        raise MoleculeError("RDKit found no 3D geometry for it")
    AllChem.MMFFOptimizeMolecule(body, mmffVariant="MMFF94s", maxIters=2000)
    return body.GetConformer().GetPositions()


def _is_chiral(mol: Chem.Mol) -> bool:
    mirrored = Chem.Mol(mol)
    for atom in mirrored.GetAtoms():
        atom.InvertChirality()
    return bool(Chem.MolToSmiles(mirrored) != Chem.MolToSmiles(mol))
