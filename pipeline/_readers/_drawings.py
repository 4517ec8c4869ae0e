"""Telling a drawing from a geometry. Being flat is not enough: benzene is, and programs lay it in z = 0."""

import numpy as np
from rdkit import Chem

from packseed.geometry._arrays import Floats
from packseed.pipeline._readers._elements import COVALENT_RADII, IS_METAL

_SHORTENING = {Chem.BondType.AROMATIC: 0.92, Chem.BondType.DOUBLE: 0.88, Chem.BondType.TRIPLE: 0.79}
_FLAT = 0.02  # Å from the plane
_SATURATED = Chem.MolFromSmarts("[#6X4,#7X4,#14X4,#15X4,#16X4;!D0;!D1]")


def is_drawing(mol: Chem.Mol) -> bool:
    """Whether the coordinates cannot be the molecule's true shape."""
    conformer = mol.GetConformer()
    positions = conformer.GetPositions()
    if not (conformer.Is3D() and np.isfinite(positions).all()):
        return True
    lengths, usual, to_hydrogen = _bond_lengths(mol, positions)
    if not len(lengths):
        return False
    errors = np.abs(lengths / usual - 1)
    if np.median(errors[~to_hydrogen] if not to_hydrogen.all() else errors / 2) > 0.15 or lengths.min() < 0.3:
        return True
    centred = positions - positions.mean(axis=0)
    if np.abs(centred @ np.linalg.eigh(centred.T @ centred)[1][:, 0]).max() > _FLAT:
        return False
    all_alike = len(lengths) > 1 and np.ptp(lengths) < 0.005 * lengths.mean() and np.ptp(usual) > 0
    stretched = errors.max() > (0.06 if all_alike else 0.25)
    return bool(
        stretched
        or any(_is_flattened(mol, positions, atom) for (atom,) in mol.GetSubstructMatches(_SATURATED))
    )


def _bond_lengths(mol: Chem.Mol, positions: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the bonds between non-metals: their lengths, the usual ones, and whether they end in a hydrogen."""
    numbers = np.array([atom.GetAtomicNum() for atom in mol.GetAtoms()])
    bonds = [
        (one.GetBeginAtomIdx(), one.GetEndAtomIdx(), _SHORTENING.get(one.GetBondType(), 1))
        for one in mol.GetBonds()
    ]
    table = np.array(bonds).reshape(-1, 3)
    table = table[~IS_METAL[numbers[table[:, :2].astype(int)]].any(axis=1)]
    pairs = table[:, :2].astype(int)
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    return (
        lengths,
        table[:, 2] * COVALENT_RADII[numbers[pairs]].sum(axis=1),
        (numbers[pairs] == 1).any(axis=1),
    )


def _is_flattened(mol: Chem.Mol, positions: Floats, atom: int) -> bool:
    """Whether a tetrahedral atom of a flat molecule has three neighbours in the plane, or two at 120°."""
    arms = positions[[other.GetIdx() for other in mol.GetAtomWithIdx(atom).GetNeighbors()]] - positions[atom]
    return len(arms) > 2 or bool(
        arms[0] @ arms[1] / np.linalg.norm(arms, axis=1).prod() < np.cos(np.radians(119))
    )
