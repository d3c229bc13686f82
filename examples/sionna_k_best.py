"""A stock Sionna detector as a receiver. Run it with `campaign run examples/sionna-k-best.yaml`."""

from typing import Literal

from pydantic import Field

from channels import Link, SettingError
from receivers import Detection, Observation, Receiver


class KBest(Receiver):
    """Sionna's K-best detector on each element of an OFDM grid."""

    k: int = Field(16, ge=1)
    """Candidates kept at each level of the tree."""
    csi: Literal["perfect"] = "perfect"
    """This setting is what makes the campaign hand over the true channel."""

    def check(self, link: Link) -> None:
        if link.waveform.kind != "ofdm":
            raise SettingError("link.waveform", "K-best detects each subcarrier alone: use OFDM.")

    def detect(self, slot: Observation) -> Detection:
        import torch  # Here, so that planning and `campaign check` do not wait for them.
        from sionna.phy.mimo import KBestDetector

        form = slot.format
        response = slot.channel.frequency_response()  # [symbols, subcarriers, rx, streams]
        channel = torch.tensor(response[~form.pilot_mask])  # [elements, rx, streams]
        received = torch.tensor(form.data(slot.grid).T)  # [elements, rx]
        noise = slot.noise_variance * torch.eye(len(slot.grid), dtype=torch.complex64)
        detector = KBestDetector(
            "bit", form.streams, self.k, "qam", form.bits_per_symbol, device="cpu"
        )
        llrs = detector(received, channel, noise)  # [elements, streams, bits_per_symbol]
        return Detection(llrs=llrs.transpose(0, 1))
