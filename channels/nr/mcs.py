"""The MCS tables of TS 38.214, 5.1.3.1 and 6.1.4.1, and the size of a transport block, 5.1.3.2."""

import math

_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
    4: {
        2: (120, 193, 449),
        4: (378, 490, 616),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        10: (805.5, 853, 900.5, 948),
    },
}

_SPREAD_RATES = _RATES | {
    1: _RATES[1] | {6: _RATES[1][6][1:]},
    3: {
        2: (*_RATES[3][2], 679),
        4: (378, 434, 490, 553, 616, 658, 699, 772),
        6: (567, 616, 666, 772),
    },
}

MCS_TABLES, SPREAD_MCS_TABLES = (
    {
        table: [(bits, rate / 1024) for bits, rates in rows.items() for rate in rates]
        for table, rows in tables.items()
    }
    for tables in (_RATES, _SPREAD_RATES)
)
"""By table and MCS index: the bits of a symbol, and the target code rate. With transform precoding,
tables 6.1.4.1-1 and -2 take the places of 1 and 3, here without π/2-BPSK."""

_SMALL_SIZES = (
    *range(24, 193, 8), 208, 224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456,
    480, 504, 528, 552, 576, 608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064,
    1128, 1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864,
    1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104,
    3240, 3368, 3496, 3624, 3752, 3824,
)  # fmt: skip


def transport_block_size(coded_bits: int, rate: float) -> int:
    """Return the information bits that `coded_bits` carry at the target `rate` (TS 38.214, 5.1.3.2,
    steps 2 to 4)."""
    wanted = coded_bits * rate
    if wanted <= _SMALL_SIZES[-1]:
        step = 2 ** max(3, int(wanted).bit_length() - 7)
        return next(size for size in _SMALL_SIZES if size >= wanted // step * step)
    step = 2 ** (int(wanted - 24).bit_length() - 6)
    bits = max(3840, step * math.floor((wanted - 24) / step + 0.5)) + 24
    unit = 8 * math.ceil(bits / (3816 if rate <= 1 / 4 else 8424 if bits > 8448 else bits))
    return math.ceil(bits / unit) * unit - 24
