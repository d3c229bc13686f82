"""The precoding matrices of TS 38.214, section 5.2.2.2.1, and of TS 38.211, section 6.3.1.5."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from channels.antennas import Array
from channels.support.settings import SettingError

Step = tuple[int, int]
"""From one beam to an orthogonal one, in units of the oversampling factors O1 and O2."""

_PANELS = {1: (1, 2, 4, 6, 8, 12, 16), 2: (2, 3, 4, 6, 8), 3: (4,), 4: (4,)}
"""Table 5.2.2.2.1-2, and two ports: the values of N1 for each N2."""
_OVERSAMPLING = 4
_LAYERS = {
    2: ("01", "pn"),
    3: ("010", "ppn"),
    4: ("0101", "ppnn"),
    5: ("00112", "pn+-+"),
    6: ("001122", "pnpn+-"),
    7: ("0012233", "pnp+-+-"),
    8: ("00112233", "pnpn+-+-"),
}
"""Tables 5.2.2.2.1-6 to -12: each layer's beam, and its factor on the second polarization, where
p and n stand for φ and −φ."""

_ENTRIES = {"0": 0, "+": 1, "-": -1, "j": 1j, "k": -1j}
_PUSCH = {
    (2, 1): "+0 0+ ++ +- +j +k",
    (2, 2): "+0,0+ ++,+- +j,+k",
    (4, 1): "+000 0+00 00+0 000+ +0+0 +0-0 +0j0 +0k0 0+0+ 0+0- 0+0j 0+0k ++++ ++jj ++-- ++kk "
    "+j+j +jj- +j-k +jk+ +-+- +-jk +--+ +-kj +k+k +kj+ +k-j +kk-",
    (4, 2): "+000,0+00 +000,00+0 +000,000+ 0+00,00+0 0+00,000+ 00+0,000+ +0+0,0+0k +0+0,0+0j "
    "+0k0,0+0+ +0k0,0+0- +0-0,0+0k +0-0,0+0j +0j0,0+0+ +0j0,0+0- ++++,++-- ++jj,++kk +j+j,+j-k "
    "+jj-,+jk+ +-+-,+--+ +-jk,+-kj +k+k,+k-j +kj+,+kk-",
    (4, 3): "+000,0+00,00+0 +0+0,0+00,000+ +0-0,0+00,000+ ++++,+-+-,++-- ++jj,+-jk,++kk "
    "+-+-,++++,+--+ +-jk,++jj,+-kj",
    (4, 4): "+000,0+00,00+0,000+ +0+0,+0-0,0+0+,0+0- +0j0,+0k0,0+0j,0+0k ++++,+-+-,++--,+--+ "
    "++jj,+-jk,++kk,+-kj",
}
"""Tables 6.3.1.5-1 and -3 to -7, by ports and layers. A word is the matrix of one TPMI, layer by
layer, in the letters of `_ENTRIES`."""


@lru_cache(maxsize=8)
def pusch(ports: int, layers: int) -> NDArray[np.complex64]:
    """[TPMIs, ports, layers]: the uplink's codebook without transform precoding."""
    if (ports, layers) not in _PUSCH:
        raise SettingError(
            "", f"the PUSCH's codebook is for 2 or 4 transmit antennas, not {ports}. Use svd."
        )
    words = [word.split(",") for word in _PUSCH[ports, layers].split()]
    matrices = np.array([[[_ENTRIES[c] for c in layer] for layer in word] for word in words])
    entries = np.maximum(np.count_nonzero(matrices, axis=(1, 2), keepdims=True), ports)
    return (matrices / np.sqrt(entries)).swapaxes(1, 2).astype(np.complex64)


@lru_cache(maxsize=16)
def type_one(array: Array, layers: int) -> NDArray[np.complex64]:
    """[i1, i2, ports, layers]: type I single panel, in codebook mode 1.

    The two halves of a single-polarized array take the place of the polarizations. N1 is the
    longer side of the panel.
    """
    polarizations, columns, rows = array.shape
    if polarizations == 1:
        columns, rows = (columns // 2, rows) if columns > 1 else (rows // 2, 1)
    n1, n2 = max(columns, rows), min(columns, rows)
    if 2 * n1 * n2 != array.count or n1 not in _PANELS.get(n2, ()):
        panels = ", ".join(f"{a}×{b}" for b, sides in _PANELS.items() for a in sides)
        raise SettingError(
            "",
            f"the type I codebook has no panel for these {array.count} transmit antennas. Give "
            f"them 'polarization: dual' and one of the sizes {panels}, or use svd.",
        )
    if layers > max(_LAYERS):
        raise SettingError("", f"the type I codebook has up to 8 streams, not {layers}. Use svd.")
    halved = layers in (3, 4) and array.count >= 16
    book = _halved_panel(n1, n2, layers) if halved else _whole_panel(n1, n2, layers)
    if rows > columns:
        book = book.reshape(*book.shape[:2], 2, n1, n2, layers).swapaxes(3, 4).reshape(book.shape)
    return (book / np.sqrt(array.count * layers)).astype(np.complex64)


def _beams(n1: int, n2: int, step: Step = (0, 0)) -> NDArray[np.complex128]:
    """[i11, i12, n1 × n2]: the beams v(l, m), each moved by `step`."""

    def along(count: int, moved: int, oversampling: int) -> NDArray:
        turns = np.arange(count * oversampling) / oversampling + moved
        return np.exp(2j * np.pi * np.outer(turns, np.arange(count)) / count)

    first = along(n1, step[0], _OVERSAMPLING if n1 > 1 else 1)
    second = along(n2, step[1], _OVERSAMPLING if n2 > 1 else 1)
    return np.einsum("la,mb->lmab", first, second).reshape(len(first), len(second), -1)


def _further_beams(n1: int, n2: int, layers: int) -> list[list[Step]]:
    """For each i13, the steps from the first beam to the others: tables 5.2.2.2.1-3 and -4."""
    if layers == 1:
        return [[]]
    if layers > 4:
        planar = [(1, 0), (1, 1)] if layers < 7 else [(1, 0), (0, 1), (1, 1)]
        return [planar if n2 > 1 else [(1, 0), (2, 0), (3, 0)]]
    if n2 == 1:
        steps = [(each, 0) for each in range(min(n1, 5))]
    elif layers == 2:
        steps = [(0, 0), (1, 0), (0, 1), (1, 1) if n1 == n2 else (2, 0)]
    else:
        steps = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 0)][: n1 + 2]
    return [[step] for step in (steps[:4] if layers == 2 else steps[1:])]


def _whole_panel(n1: int, n2: int, layers: int) -> NDArray[np.complex128]:
    places, signs = _LAYERS.get(layers, ("0", "p"))
    phases = (1, 1j, -1, -1j) if layers == 1 else (1, 1j)
    factors = np.array([[{"p": p, "n": -p, "+": 1, "-": -1}[s] for s in signs] for p in phases])
    choices = []
    for further in _further_beams(n1, n2, layers):
        steps = [(0, 0), *further]
        choices.append(np.stack([_beams(n1, n2, steps[int(each)]) for each in places], axis=-1))
    beams = np.stack(choices, axis=2)
    if layers > 6 and (n1, n2) == (4, 1):  # Tables -11 and -12 leave out repeated sets of beams.
        beams = beams[: len(beams) // 2]
    elif layers > 6 and n1 > n2 == 2:
        beams = beams[:, : beams.shape[1] // 2]
    first = beams.reshape(-1, 1, n1 * n2, layers).repeat(len(phases), axis=1)
    return np.concatenate([first, first * factors[:, None]], axis=2)


def _halved_panel(n1: int, n2: int, layers: int) -> NDArray[np.complex128]:
    """Tables 5.2.2.2.1-7 and -8 from 16 ports on: one beam on both halves of the panel."""
    signs = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]])[:, :layers]
    thetas = np.exp(0.25j * np.pi * np.arange(4))
    quarters = np.array([[np.kron([1, phi], [1, theta]) for phi in (1, 1j)] for theta in thetas])
    book = np.einsum("lmv,pnq,qs->lmpnqvs", _beams(n1 // 2, n2), quarters, signs)
    return book.reshape(-1, 2, 2 * n1 * n2, layers)
