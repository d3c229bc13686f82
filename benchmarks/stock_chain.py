"""A 4×4 link from stock Sionna blocks, written as a careful user would write it.

Slots come in batches. A batch's channel and noiseless signal serve all SNRs and receivers, the
channel estimate serves both detectors, and a static channel is sampled once.
"""

import numpy as np
import torch
from numpy.typing import NDArray
from sionna.phy import channel, mapping, ofdm
from sionna.phy.mimo import StreamManagement
from sionna.phy.utils import complex_normal

from channels import Link
from channels.fading.paths import PULSE_REACH


class StockChain:
    """The same grid, pilots, constellation and channel model as `link`."""

    def __init__(self, link: Link) -> None:
        waveform, self.link = link.waveform, link
        self.streams, self.width = link.total_streams, link.constellation.bits_per_symbol
        self.grid = ofdm.ResourceGrid(
            waveform.symbols,
            waveform.subcarriers,
            waveform.subcarrier_spacing,
            num_streams_per_tx=self.streams,
            cyclic_prefix_length=waveform.cyclic_prefix,
            pilot_pattern="kronecker",
            pilot_ofdm_symbol_indices=[0],
        )
        self.model = link.channel.model_for(link.scene)
        self.frequencies = channel.subcarrier_frequencies(
            waveform.subcarriers, waveform.subcarrier_spacing
        )
        self.source, self.mapper = mapping.BinarySource(), mapping.Mapper("qam", self.width)
        self.grid_mapper = ofdm.ResourceGridMapper(self.grid)
        self.estimator = ofdm.LSChannelEstimator(self.grid, interpolation_type="lin")
        streams = StreamManagement(np.ones((1, 1), int), self.streams)
        self.equalizers = {
            "lmmse": ofdm.LMMSEEqualizer(self.grid, streams, whiten_interference=False),
            "zf": ofdm.ZFEqualizer(self.grid, streams),
        }
        self.demapper = mapping.Demapper("maxlog", "qam", self.width, hard_out=True)
        self.modulator = ofdm.OFDMModulator(waveform.cyclic_prefix)
        self.demodulator = ofdm.OFDMDemodulator(
            waveform.subcarriers, -PULSE_REACH, waveform.cyclic_prefix
        )
        self.in_time = channel.ApplyTimeChannel(waveform.samples, link.taps)
        self.in_frequency = channel.ApplyOFDMChannel()

    @torch.no_grad()
    def rates(self, batch: int, snrs_db: list[float], receivers: list[dict[str, str]]) -> NDArray:
        """[receivers, SNRs, batch]: the BER of each slot of one batch."""
        bits = self.source([batch, 1, self.streams, self.grid.num_data_symbols * self.width])
        through = self._moving if self.link.channel.speed else self._static
        signal, truth = through(self.grid_mapper(self.mapper(bits)))
        noise, rates = complex_normal(signal.shape), np.empty((len(receivers), len(snrs_db), batch))
        for column, snr_db in enumerate(snrs_db):
            variance = torch.tensor(self.streams * 10 ** (-snr_db / 10))
            received = signal + noise * variance.sqrt()
            known = {
                "ls": self.estimator(received, variance),
                "perfect": (truth, torch.tensor(0.0)),
            }
            for row, receiver in enumerate(receivers):
                equalized = self.equalizers[receiver["kind"]](
                    received, *known[receiver["csi"]], variance
                )
                rates[row, column] = (
                    (self.demapper(*equalized) != bits).numpy().mean(axis=(1, 2, 3))
                )
        return rates

    def _static(self, sent: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        paths = self.model(len(sent), 1, 1.0)
        response = channel.cir_to_ofdm_channel(self.frequencies, *paths, normalize=True)
        return self.in_frequency(sent, response), response

    def _moving(self, sent: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        waveform, taps = self.link.waveform, self.link.taps
        gains, delays = self.model(len(sent), waveform.samples + taps - 1, waveform.sample_rate)
        centres = gains[..., waveform.symbol_centres.astype(int)]
        response = channel.cir_to_ofdm_channel(self.frequencies, centres, delays)
        scale = response.abs().square().mean(dim=tuple(range(1, 7)), keepdim=True).rsqrt()
        filters = channel.cir_to_time_channel(
            waveform.sample_rate, gains, delays, -PULSE_REACH, taps - 1 - PULSE_REACH
        )
        signal = self.demodulator(self.in_time(self.modulator(sent), filters))
        return signal * scale[..., 0, 0], response * scale
