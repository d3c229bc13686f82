"""Matches the names that users write to the known ones, and suggests one where none matches."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_SYNONYMS = {
    "4qam": "qpsk",
    "4psk": "qpsk",
    "2psk": "bpsk",
    "mmse": "lmmse",
    "zeroforcing": "zf",
    "leastsquares": "ls",
    "cpofdm": "ofdm",
    "2drc": "rc2d",
    "1drc": "rc1d",
}
"""Other spellings of the very same thing. They are accepted."""

_RELATED = {
    "ml": "sphere",
    "mld": "sphere",
    "mrc": "lmmse",
    "ideal": "perfect",
    "genie": "perfect",
    "velocity": "speed",
    "scs": "subcarrier_spacing",
    "cp": "cyclic_prefix",
    "maxerrors": "precision",
    "minerrors": "precision",
    "fer": "bler",
    "cfo": "impairments",
}
"""Words of the field, and the name that does their job here. They are only suggested."""

_TERMS = {"bler", "afdm", "ofdm", "otfs", "bpsk", "qpsk", "sirdb", "sinrdb", "esn0db", "mmrc"}
_TERMS |= {"eva", "epa", "etu", "ber", "ser", "sir", "sic", "rma", "bd", "rls", "mpa", "rzf"}
"""Words with a meaning of their own, which are never taken for a misspelling of another."""


def _bare(text: object) -> str:
    bare = re.sub(r"[\s_\-‐-―−]", "", unicodedata.normalize("NFKC", str(text))).lower()
    return re.sub(r"^(qam|pam|psk)(\d+)$", r"\2\1", bare)


def match_name(word: object, known: Iterable[str]) -> str | None:
    """Return the known name that `word` spells, ignoring case, width, spaces, hyphens and `_`.

    >>> match_name("QAM-16", ["qpsk", "16qam"]), match_name("4qam", ["qpsk", "16qam"])
    ('16qam', 'qpsk')
    """
    names = {_bare(name): name for name in reversed(list(known))}
    return names.get(_bare(word), names.get(_SYNONYMS.get(_bare(word), _bare(word))))


def suggest(word: object, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the likely one, then all known ones.

    >>> suggest("raleigh", ["awgn", "rayleigh"])
    "Did you mean 'rayleigh'? Choose from: awgn, rayleigh."
    """
    names = list(known)
    return f"{likely(word, names)}Choose from: {', '.join(names) or '(nothing)'}."


def likely(word: object, known: Iterable[str]) -> str:
    """Return a sentence that proposes the known name which `word` may stand for, or nothing."""
    meant = _likely_meaning(_bare(word), list(known))
    return f"Did you mean '{meant}'? " if meant else ""


def _likely_meaning(word: str, names: list[str]) -> str | None:
    """Guess only at slips of the keyboard. Names with other numbers mean something else."""
    if (same := match_name(_RELATED.get(word, word), names)) or word in {*_RELATED, *_TERMS}:
        return same
    if len(longer := [name for name in names if word in re.split(r"[_-]", name.lower())]) == 1:
        return longer[0]
    digits = re.findall(r"\d+", word)
    alike = {_bare(name): name for name in names if re.findall(r"\d+", name) == digits}
    near = difflib.get_close_matches(word, alike, n=1, cutoff=0.76) if len(word) > 3 else []
    near += [name for name in alike if _is_slip(word, name)]
    return alike[near[0]] if near else None


def _is_slip(word: str, name: str) -> bool:
    """Whether letters were swapped or doubled, or the last one was mistyped."""
    return set(word) == set(name) or (len(word) == len(name) > 1 and word[:-1] == name[:-1])
