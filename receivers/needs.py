"""How a shipped receiver or estimator declares what it needs of a link."""

from collections.abc import Callable
from enum import Flag, auto
from typing import TypeVar

Part = TypeVar("Part", bound=type)


class Need(Flag):
    """What some links lack. `receivers.domains` refuses a part on those."""

    SAMPLES = auto()
    """It works on the time samples."""
    BARE_PILOTS = auto()
    """It needs elements that carry pilots alone."""
    POINTS = auto()
    """It takes each data element for a point of the constellation."""
    AXES = auto()
    """It decides the real and the imaginary part of a symbol separately."""


_declared: dict[type, Need] = {}
"""Kept apart from the classes, so that no setting of a user's subclass can collide with it."""


def needs(need: Need) -> Callable[[Part], Part]:
    """Declare the needs of a class, and of all that extend it."""

    def declare(cls: Part) -> Part:
        _declared[cls] = need
        return cls

    return declare


def needs_of(cls: type) -> Need:
    """Return all that `cls` and its bases have declared."""
    found = Need(0)
    for base in cls.__mro__:
        found |= _declared.get(base, Need(0))
    return found
