"""The zero-forcing detector."""

from typing import ClassVar

from receivers.classical.per_element import Linear


class ZeroForcing(Linear):
    """Inverts the channel of each OFDM element, whatever that does to the noise."""

    kind: str = "zf"
    zero_forcing: ClassVar[bool] = True
