"""Registers what the methods of users' parts must return, and checks their arrays.

A contract gets the user's method as `call`. It hands over copies of arrays that others share, and
returns the answer in the link's own types.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from channels.support.settings import SettingError

Call = Callable[..., Any]
C = TypeVar("C", bound=Call)

CONTRACTS: dict[tuple[type, str], Call] = {}
"""By base class and the name of the method."""


class PartError(SettingError):
    """A user's part does not do what its base class promises. The message gives the remedy.

    >>> from channels import Impairment
    >>> print(PartError(Impairment(kind="mine.py:Mine"), "returned nothing"))
    mine.py:Mine returned nothing
    """

    def __init__(self, part: Any, message: str) -> None:
        name = part if isinstance(part, str) else part.kind or type(part).__name__
        super().__init__("", f"{name} {message}")
        self.args = name, message


def contract(base: type, method: str) -> Callable[[C], C]:
    """Register the contract of one method."""

    def register(function: C) -> C:
        CONTRACTS[base, method] = function
        return function

    return register


def as_array(values: Any) -> NDArray:
    """Convert to NumPy, also a tensor with gradients, on a GPU, or of a type such as bfloat16."""
    if not hasattr(values, "detach"):
        return np.asarray(values)
    if values.element_size() < (8 if values.is_complex() else 4):
        narrow = values.float if values.is_floating_point() else values.detach
        values = values.cfloat() if values.is_complex() else narrow()
    return values.numpy(force=True)


def array(
    part: Any, what: str, values: Any, axes: str, shape: tuple[int, ...], dtype: DTypeLike
) -> NDArray:
    """Return `values` as a new array, if they are finite numbers of this shape."""
    found = as_array(values)
    if found.dtype.kind not in "biufc":
        raise PartError(part, f"must give an array of numbers as {what}, not {values!r:.60}.")
    if found.shape != shape:
        raise PartError(
            part, f"must give {what} the shape {axes} = {[*shape]}, not {[*found.shape]}."
        )
    if not np.isfinite(found).all():
        raise PartError(part, f"gave NaN or infinity in {what}. Look for a division by zero.")
    if np.dtype(dtype).kind in "bu" and not ((found == 0) | (found == 1)).all():
        raise PartError(part, f"must give only 0 and 1 in {what}.")
    return found.astype(dtype)
