"""The conformers of one body that are likeliest in a crystal.

RDKit's ETKDG samples them with the torsions that crystals have. Random samples miss two forms that crystals
favour because they pack well, so those are made on purpose: the fully extended one, and that one pressed flat.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom, rdMolTransforms

from packseed.geometry._arrays import Floats, Ints
from packseed.geometry._errors import MoleculeError
from packseed.geometry._molecule import has_open_stereo, with_conformers
from packseed.pipeline._mechanics import Mechanics, Torsion

ENERGY_WINDOW = 25.0  # kJ/mol above the lowest
_ALIKE = 0.4  # Å: conformers are the same if no distance within them differs by more
_SAMPLES = 3  # for each conformer asked for
_LARGE = 80  # atoms; the cost of a sample grows with their cube, so larger molecules get fewer
_ANTI = 175.0  # degrees; beside a ring, 180 is a saddle, which the minimiser would never leave
_SEED = 1

_TOP = "$([X4](-[#1])(-[#1])-[#1]),$([X4](F)(F)F),$([X4](Cl)(Cl)Cl),$(C([CH3])([CH3])[CH3])"
_END = f"[!D1;!$(*#*);!$([{_TOP}])]"
_ROTOR = Chem.MolFromSmarts(f"{_END}-&!@{_END}")
_PLIABLE_RING = Chem.MolFromSmarts("[R;!r3;X4,r{8-}&!a]")
_AMIDE_OR_ESTER = Chem.MolFromSmarts("[O,S]=C-&!@[N,O]")
_SHAPES = {
    Chem.ChiralType.CHI_OCTAHEDRAL: Chem.MolFromSmarts("[D6;R0]"),
    Chem.ChiralType.CHI_SQUAREPLANAR: Chem.MolFromSmarts("[Pd,Pt,Au,Xe;D4;R0]"),
}


class Conformer(NamedTuple):
    energy: float  # kJ/mol
    positions: Floats  # (atoms, 3)


def find_conformers(body: Chem.Mol, count: int, given: Floats | None = None) -> list[Conformer]:
    """Up to `count` distinct ones, lowest first, all of one stereoisomer. A given geometry leads, unchanged."""
    body = _with_shapes(body)
    mechanics, rotors = Mechanics(body), _rotors(body)
    count = count if mechanics.has_force_field else 1  # nothing would tell good ones from bad
    kept = [] if given is None else [Conformer(energy_as_given(body, [given])[0], given)]
    if not (rotors or body.HasSubstructMatch(_PLIABLE_RING) or has_open_stereo(body)):
        return kept or [_levelled(_sampled(body, mechanics, 1, guided=False)[0], mechanics)]

    ways = 2 * 3 ** min(len(rotors), 9) * (4 if body.HasSubstructMatch(_PLIABLE_RING) else 1)
    samples = max(1, round(min(_SAMPLES * count, ways) * min(1, _LARGE / body.GetNumAtoms()) ** 2))
    found = []
    if has_open_stereo(body):
        found = [min(_sampled(body, mechanics, min(samples, _SAMPLES)), key=_energy)]
        body = _isomer(body, found[0].positions)
    found += _sampled(body, mechanics, samples - len(found))
    best = min(found, key=_energy)
    favoured = list(_extended(body, best, rotors, mechanics))
    found = sorted(
        [*found, *favoured, *islice(_flipped(body, best, rotors, mechanics), samples // 3)], key=_energy
    )

    shapes = _Shapes(body, [one.positions for one in kept])
    for one in [found[0], *favoured, *found[1:]]:
        if (
            len(kept) < count
            and one.energy <= found[0].energy + ENERGY_WINDOW
            and shapes.is_new(one.positions)
        ):
            kept.append(_levelled(one, mechanics))
    return sorted(kept, key=_energy) if given is None else kept


def energy_as_given(body: Chem.Mol, geometries: Sequence[Floats]) -> list[float]:
    """With the torsions held, and the lengths and angles relaxed: those differ between methods, at great cost."""
    mechanics, rotors = Mechanics(body), _rotors(body)
    return [
        mechanics.minimised(positions, held=[(rotor, _angle(body, positions, rotor)) for rotor in rotors])[0]
        for positions in geometries
    ]


def _energy(conformer: Conformer) -> float:
    return conformer.energy


def _with_shapes(body: Chem.Mol) -> Chem.Mol:
    """Say that PF₆⁻ is an octahedron and PtCl₄²⁻ a square, where the SMILES does not: RDKit cannot tell."""
    shaped = Chem.Mol(body)
    for shape, pattern in _SHAPES.items():
        for (index,) in shaped.GetSubstructMatches(pattern):
            if (atom := shaped.GetAtomWithIdx(index)).GetChiralTag() == Chem.ChiralType.CHI_UNSPECIFIED:
                atom.SetChiralTag(shape)
                atom.SetUnsignedProp("_chiralPermutation", 1)
    return shaped


def _isomer(body: Chem.Mol, positions: Floats) -> Chem.Mol:
    """The molecule with the stereochemistry that these positions have."""
    isomer = with_conformers(body, [positions])
    Chem.AssignStereochemistryFrom3D(isomer)
    return isomer


def _sampled(body: Chem.Mol, mechanics: Mechanics, count: int, guided: bool = True) -> list[Conformer]:
    """Embed and minimise. Each failure is followed by a try that asks for less."""
    if not count:
        return []
    large = body.GetNumAtoms() > 2 * _LARGE
    for knowledge, random in dict.fromkeys([(guided, large), (guided and not large, True), (False, True)]):
        settings = rdDistGeom.ETKDGv3()
        settings.randomSeed, settings.useRandomCoords, settings.maxIterations = (
            _SEED,
            random,
            3 if large else 20,
        )
        settings.useBasicKnowledge = settings.useExpTorsionAnglePrefs = knowledge
        settings.ignoreSmoothingFailures = not knowledge
        mol = Chem.Mol(body)
        rdDistGeom.EmbedMultipleConfs(mol, count, settings)
        if found := [Conformer(*mechanics.minimised(one.GetPositions())) for one in mol.GetConformers()]:
            return found
    raise MoleculeError("RDKit finds no 3D geometry with these bonds and stereocentres; give its coordinates")


def _rotors(body: Chem.Mol) -> list[Torsion]:
    """For each bond whose turning changes the shape, the torsion between the longest branches at its ends."""
    steps = Chem.GetDistanceMatrix(body)
    heavy = np.array([atom.GetAtomicNum() > 1 for atom in body.GetAtoms()])

    def longest_branch(atom: int, partner: int) -> int:
        def reach(other: int) -> tuple[float, int]:
            beyond = steps[other] < steps[atom]
            return steps[atom][beyond].max(), int(heavy[beyond].sum())

        others = [other.GetIdx() for other in body.GetAtomWithIdx(atom).GetNeighbors()]
        return max(sorted(set(others) - {partner}), key=reach)

    bonds = body.GetSubstructMatches(_ROTOR, maxMatches=body.GetNumBonds())
    return [(longest_branch(one, two), one, two, longest_branch(two, one)) for one, two in bonds]


def _links(body: Chem.Mol, rotors: Sequence[Torsion]) -> tuple[list[Torsion], list[Torsion]]:
    """The saturated rotors and the conjugated ones. Amides, esters and acids keep the form they were sampled in."""
    planar = {
        atom.GetIdx() for atom in body.GetAtoms() if atom.GetHybridization() == Chem.HybridizationType.SP2
    }
    amides = {frozenset(match[1:]) for match in body.GetSubstructMatches(_AMIDE_OR_ESTER)}
    links = [rotor for rotor in rotors if frozenset(rotor[1:3]) not in amides]
    conjugated = [rotor for rotor in links if planar.issuperset(rotor[1:3])]
    return [rotor for rotor in links if rotor not in conjugated], conjugated


def _angle(body: Chem.Mol, positions: Floats, torsion: Torsion) -> float:
    mol = with_conformers(body, [positions])
    return float(rdMolTransforms.GetDihedralDeg(mol.GetConformer(), *torsion))


def _turned(body: Chem.Mol, positions: Floats, angles: dict[Torsion, float]) -> Floats:
    mol = with_conformers(body, [positions])
    for torsion, angle in angles.items():
        rdMolTransforms.SetDihedralDeg(mol.GetConformer(), *torsion, angle)
    return np.array(mol.GetConformer().GetPositions())


def _extended(
    body: Chem.Mol, best: Conformer, rotors: Sequence[Torsion], mechanics: Mechanics
) -> Iterator[Conformer]:
    """Every saturated link turned anti, and then, if a conjugated link is twisted, every such link laid flat."""
    saturated, conjugated = _links(body, rotors)
    if saturated:
        best = Conformer(*mechanics.minimised(_turned(body, best.positions, dict.fromkeys(saturated, _ANTI))))
        yield best
    angles = {link: abs(_angle(body, best.positions, link)) for link in conjugated}
    if any(20 < angle < 160 for angle in angles.values()):
        flat = [(link, 0.0 if angle < 90 else 180.0) for link, angle in angles.items()]
        yield Conformer(*mechanics.minimised(best.positions, held=flat))


def _flipped(
    body: Chem.Mol, best: Conformer, rotors: Sequence[Torsion], mechanics: Mechanics
) -> Iterator[Conformer]:
    """Each conjugated link turned over. ETKDG often knows only one of its two forms."""
    classes = _classes(body)

    def is_lopsided(atom: int, partner: int) -> bool:
        others = [
            classes[one.GetIdx()]
            for one in body.GetAtomWithIdx(atom).GetNeighbors()
            if one.GetIdx() != partner
        ]
        return len(others) == len(set(others))

    for link in _links(body, rotors)[1]:
        if is_lopsided(link[1], link[2]) and is_lopsided(link[2], link[1]):
            turned = _turned(body, best.positions, {link: _angle(body, best.positions, link) + 180})
            yield Conformer(*mechanics.minimised(turned))


def _levelled(conformer: Conformer, mechanics: Mechanics) -> Conformer:
    """Exactly flat if it is nearly so and that costs nothing: bending is so soft that a minimiser stops short."""
    heights, normal = _heights(conformer.positions)
    if not 1e-3 < np.abs(heights).max() < 0.3:
        return conformer
    level = Conformer(*mechanics.minimised(conformer.positions - np.outer(heights, normal)))
    return level if abs(level.energy - conformer.energy) < 0.5 else conformer


def _heights(positions: Floats) -> tuple[Floats, Floats]:
    """Those of the atoms above their best plane, and its normal."""
    centred = positions - positions.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    return centred @ normal, normal


def _classes(body: Chem.Mol) -> Ints:
    """A number for each atom, the same for equivalent ones, as the two oxygens of a nitro group are."""
    skeleton = Chem.Mol(body)
    for atom in skeleton.GetAtoms():
        atom.SetFormalCharge(0)
    for bond in skeleton.GetBonds():
        bond.SetBondType(Chem.BondType.SINGLE)
    return np.array(Chem.CanonicalRankAtoms(skeleton, breakTies=False, includeChirality=False))


class _Shapes:
    """The conformers kept so far, by their distances, which neither equivalent atoms nor a mirror change."""

    def __init__(self, body: Chem.Mol, kept: Sequence[Floats]) -> None:
        telling = Chem.MolFromSmarts("[!#1,$([#1]~[!#6])]")
        self._atoms = atoms = np.ravel(body.GetSubstructMatches(telling, maxMatches=body.GetNumAtoms()))
        self._pairs = atoms[np.transpose(np.triu_indices(len(atoms), 1))]
        classes = np.sort(_classes(body)[self._pairs], axis=1)
        self._kinds = classes[:, 0] * body.GetNumAtoms() + classes[:, 1]
        self._kept = [self._distances(positions) for positions in kept]

    def is_new(self, positions: Floats) -> bool:
        """Whether it is unlike all so far, in which case it is kept."""
        distances = self._distances(positions)
        if any(np.abs(distances - other).max(initial=0) < _ALIKE for other in self._kept):
            return False
        self._kept.append(distances)
        return True

    def _distances(self, positions: Floats) -> Floats:
        distances = np.linalg.norm(positions[self._pairs[:, 0]] - positions[self._pairs[:, 1]], axis=1)
        thickness = np.ptp(
            _heights(positions[self._atoms])[0]
        )  # a twist shows here before it does in distances
        return np.append(distances[np.lexsort((distances, self._kinds))], thickness / 2)
