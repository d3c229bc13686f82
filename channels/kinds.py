"""The kinds of the parts of a link that a manifest can name."""

from channels import contracts  # noqa: F401 (it registers them)
from channels.coding.base import Code
from channels.fading.kinds import CHANNELS
from channels.impairments.amplifier import Rapp
from channels.impairments.base import Impairment
from channels.pilots.base import Pilots
from channels.precoding.base import Precoder, Precoding
from channels.user_code.kinds import Kinds
from channels.waveforms.base import Waveform

__all__ = ["AMPLIFIERS", "CHANNELS", "CODES", "IMPAIRMENTS", "PILOTS", "PRECODERS", "WAVEFORMS"]

WAVEFORMS: Kinds[Waveform] = Kinds(
    "waveform",
    {
        "ofdm": "channels.waveforms.ofdm:Ofdm",
        "nr": "channels.nr.waveform:Nr",
        "otfs": "channels.waveforms.otfs:Otfs",
        "afdm": "channels.waveforms.afdm:Afdm",
        "dft-s-ofdm": "channels.waveforms.dft_s_ofdm:DftSpreadOfdm",
    },
    base=Waveform,
)

PILOTS: Kinds[Pilots] = Kinds(
    "pilots",
    {
        "none": "channels.pilots.base:NoPilots",
        "block": "channels.pilots.block:BlockPilots",
        "dmrs": "channels.nr.dmrs:Dmrs",
        "scattered": "channels.pilots.scattered:ScatteredPilots",
        "superimposed": "channels.pilots.superimposed:SuperimposedPilots",
    },
    papers={
        "stairwise": "channels.pilots.stairwise:StairwisePilots",
    },
    base=Pilots,
)

PRECODERS: Kinds[Precoding] = Kinds(
    "precoding",
    {
        "bd": "channels.precoding.downlink:BlockDiagonalization",
        "mrt": "channels.precoding.downlink:MaximumRatio",
        "svd": "channels.precoding.svd:Svd",
        "codebook": "channels.precoding.codebook:Codebook",
    },
    base=Precoder,
)

AMPLIFIERS: Kinds[Rapp] = Kinds("amplifier", {"rapp": "channels.impairments.amplifier:Rapp"})

IMPAIRMENTS: Kinds[Impairment] = Kinds(
    "impairment",
    {
        "cfo": "channels.impairments.oscillator:Cfo",
        "phase-noise": "channels.impairments.oscillator:PhaseNoise",
        "iq-imbalance": "channels.impairments.mixer:IqImbalance",
        "adc": "channels.impairments.adc:Adc",
        "interferer": "channels.impairments.interferer:Interferer",
    },
    base=Impairment,
)

CODES: Kinds[Code] = Kinds(
    "code",
    {"ldpc": "channels.coding.ldpc:Ldpc", "nr": "channels.nr.code:NrCode"},
    base=Code,
)
