"""The kinds of channel that a manifest can name."""

from channels.fading.base import Fading
from channels.user_code.kinds import Kinds

CHANNELS: Kinds[Fading] = Kinds(
    "channel",
    {
        "awgn": "channels.fading.flat:Awgn",
        "rayleigh": "channels.fading.flat:Rayleigh",
        "tdl": "channels.fading.tr38901.tdl:Tdl",
        "cdl": "channels.fading.tr38901.cdl:Cdl",
        "uma": "channels.fading.tr38901.urban:Uma",
        "umi": "channels.fading.tr38901.urban:Umi",
        "paths": "channels.fading.tr38901.discrete:DiscretePaths",
        "file": "channels.fading.files.channel:FileChannel",
    },
    papers={
        "gaussian": "channels.fading.gaussian:Gaussian",
    },
    base=Fading,
)
