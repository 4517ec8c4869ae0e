"""What the titles of columns and of data fields mean."""

import re
from collections.abc import Sequence

# Patterns for titles in their plain form, the likeliest first.
_SMILES = ("iso(meric)? ?smiles|smiles isomeric", "(cx)?smiles?|smi", "canonical ?smiles", ".*smiles.*")
_THING = (
    "(compound|cmpd|cpd|molecule|mol|chemical|substance|drug|ligand|common|trivial|pref(erred)?|sample)s?"
)
_NAMES = (
    f"({_THING} ?)?(names?|title)|nom|nombre|nome|naam|bezeichnung|名称|名前|название",
    f"{_THING}|label",
    f"({_THING} ?)?(id|identifier|code|no|number)",
    "(?!.*(file|user|vendor|supplier|target|assay|solvent|unnamed)).*name.*",
    r".*\bid|[cs]id|idnumber|refcode|cas( ?(rn|no|number))?",
)
_NEVER_NAMES = re.compile(".*(smiles|inchi|formula|comment|note|remark|date|url|class|type|source|split).*")

MENTIONS_SMILES = len(_SMILES) - 1  # the rank of any other title with that word in it, which a caption may be


def plain(title: str) -> str:
    """A title without its case and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", title.casefold()))


def smiles_titles(titles: Sequence[str]) -> dict[int, int]:
    """The places of the titles that stand over SMILES, each with its rank: 0 is the likeliest."""
    return _ranks(titles, _SMILES)


def name_titles(titles: Sequence[str]) -> list[int]:
    """The places of the titles that stand over names, the likeliest first."""
    ranks = _ranks(titles, _NAMES)
    return sorted(ranks, key=ranks.__getitem__)


def rules_out_names(title: str) -> bool:
    return bool(_NEVER_NAMES.fullmatch(plain(title)))


def _ranks(titles: Sequence[str], patterns: Sequence[str]) -> dict[int, int]:
    ranks: dict[int, int] = {}
    for place, words in enumerate(plain(title) if len(title) < 80 else "" for title in titles):
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, words):
                ranks.setdefault(place, rank)
    return ranks
