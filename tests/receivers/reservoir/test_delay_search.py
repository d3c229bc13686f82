import numpy as np

from channels import ChannelResponse, Link, SlotKey, transmit
from receivers import RECEIVERS
from receivers.harness.trial import receive


def test_the_window_s_middle_reaches_the_inverse_of_an_echo_stronger_than_the_first_path():
    """The inverse of 0.9 + z⁻¹ lies wholly ahead, and falls by 0.9 a sample."""
    grid = {"kind": "ofdm", "subcarriers": 256, "cyclic_prefix": 4}
    link = Link(
        waveform=grid, pilots={"kind": "block", "size": 4}, channel="awgn", modulation="16qam"
    )
    taps, key = np.array([0.9, 1], np.complex64).reshape(1, 1, 1, 2), SlotKey(1, 0)
    sent = transmit(link, ChannelResponse(taps, link.waveform.samples), key, "random")
    prefix, window = (
        receive(RECEIVERS.build({"kind": "rc", "window": 64, "delay_search": each}), sent, key, 60)
        for each in ("prefix", "window")
    )
    assert prefix.counts["bit_errors"] > 50
    assert window.counts["bit_errors"] == 0
