"""The spike's estimate, smoothed over time by a basis expansion."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from channels.link import Link
from channels.support.settings import Count, SettingError
from receivers.estimators.time_fit.spike import SpikeEchoes, exponential_fit


class Bem(SpikeEchoes):
    """Fits a few complex exponentials to each tap that the spike finds (GCE-BEM).

    Dissertation section 4.6.3. Their frequencies lie symmetrically about zero.
    """

    kind: str = "bem"
    basis_functions: Count = Field(4, ge=1)
    """Exponentials fitted to each tap."""
    oversampling: Count = Field(2, ge=1)
    """Exponentials in one Doppler bin."""

    def check(self, link: Link) -> None:
        super().check(link)
        waveform = link.waveform
        if self.basis_functions > waveform.symbols:
            raise SettingError(
                "csi.basis_functions",
                f"{self.basis_functions} basis functions cannot be fitted to the "
                f"{waveform.symbols} readings of a tap. Use at most {waveform.symbols}.",
            )
        shift = link.channel.highest_doppler * waveform.samples / waveform.sample_rate
        needed = int(np.ceil(2 * shift * self.oversampling))
        if self.basis_functions < needed:
            raise SettingError(
                "csi.basis_functions",
                f"{self.basis_functions} basis functions cannot follow Doppler shifts of up to "
                f"{shift:.2f} bins. Use at least {needed}, or 'csi: spike'.",
            )

    def weights(self, position: NDArray[np.floating], symbols: int) -> NDArray:
        steps = np.arange(self.basis_functions) - (self.basis_functions - 1) / 2
        return exponential_fit(position, symbols, steps / (self.oversampling * symbols))
