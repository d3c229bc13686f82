"""The conditions of each suite. Papers cite its number, so a released one never changes."""

from typing import Any, Literal

SuiteName = Literal["robustness-1"]

CONDITION = "condition"
"""The dimension that a suite adds, and the key of `sweep` that selects among its conditions."""
REPLACED = ("channel", "amplifier", "impairments")
"""The keys of a link that a condition replaces."""

_CARRIER = {"carrier": "3.5 GHz", "speed": "30 km/h"}
_TDL = {"kind": "tdl", "profile": "TDLB100"} | _CARRIER

SUITES: dict[str, dict[str, dict[str, Any]]] = {
    "robustness-1": {
        "reference": {"channel": _TDL},
        "short-delay": {"channel": _TDL | {"profile": "TDLA30"}},
        "long-delay": {"channel": _TDL | {"profile": "TDLC300"}},
        "fast": {"channel": _TDL | {"speed": "120 km/h"}},
        "very-fast": {"channel": _TDL | {"speed": "300 km/h"}},
        "line-of-sight": {"channel": _TDL | {"profile": "TDLD30"}},
        "correlated": {"channel": _TDL | {"correlation": "medium"}},
        "cdl": {"channel": {"kind": "cdl", "profile": "B", "delay_spread": "100 ns"} | _CARRIER},
        "uma": {"channel": {"kind": "uma"} | _CARRIER},
        "offset": {
            "channel": _TDL,
            "impairments": {"oscillator": {"kind": "cfo", "offset": "350 Hz"}},
        },
        "amplifier": {
            "channel": _TDL,
            "amplifier": {"kind": "rapp", "smoothness": 3, "backoff_db": 1},
        },
        "interferer": {
            "channel": _TDL,
            "impairments": {"neighbour": {"kind": "interferer", "sir_db": 15}},
        },
    }
}
"""By suite and condition, the keys of the link. The first condition is the reference, from which
each other differs in one respect."""
