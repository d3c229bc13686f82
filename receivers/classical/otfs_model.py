"""What the model-based OTFS detectors share."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from channels.waveforms.base import DELAY_DOPPLER
from receivers.classical.model_based import ModelBased
from receivers.detection.soft_bits import widened_noise
from receivers.detection.time_channel import OtfsChannel
from receivers.interface import Detection, Observation


class OtfsModelBased(ModelBased):
    """A detector on the delay-Doppler grid."""

    domains: ClassVar[tuple[str, ...]] = (DELAY_DOPPLER,)


def without_pilots(slot: Observation, matrix: csr_array, pilots: NDArray) -> NDArray[np.complex64]:
    """The received samples [rx, symbols, subcarriers], flattened, less the echoes of `pilots`
    [streams, symbols, subcarriers] through the channel `matrix`."""
    waveform = slot.format.waveform
    sent = np.moveaxis(waveform.remove_prefix(waveform.modulate(pilots)), 0, -1)
    return waveform.remove_prefix(slot.samples).ravel() - matrix @ sent.ravel()


def detection(
    slot: Observation,
    channel: OtfsChannel,
    grid: NDArray[np.complexfloating],
    variances: ArrayLike,
    multiplications_per_path: float,
    exact: bool = False,
) -> Detection:
    """The answer for an equalized `grid` [streams, symbols, subcarriers] with error `variances`,
    which are checked against the symbols unless they are `exact`.

    Multiplications are counted by dissertation table 4.2, with the most paths that the spike could
    find (section 4.6.4), or with perfect CSI all that the channel has.
    """
    form, estimated = slot.format, slot.channel is None
    pilots = int(form.pilot_mask.sum()) * estimated
    paths = pilots / 2 if estimated else len(channel.lags) * form.waveform.symbols
    count = pilots + multiplications_per_path * paths * form.pilot_mask.size
    symbols, noise = form.data(grid), form.data(np.broadcast_to(variances, grid.shape))
    observable = form.waveform.occupancy == 1  # Nothing shows the taps within a guard band.
    return Detection(
        symbols=symbols,
        symbol_noise=noise if exact else widened_noise(symbols, noise, form),
        channel_estimate=channel.symbol_taps() if estimated and observable else None,
        diagnostics={"multiplications": count},
    )
