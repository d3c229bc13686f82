"""A precoder of one's own. Run it with `campaign run examples/csi-feedback.yaml`."""

import numpy as np
from pydantic import Field

from channels import ChannelState, Count, Precoder


class QuantizedFeedback(Precoder):
    """The receiver reports a few bits for each subband, and the transmitter knows nothing else.

    This is random vector quantization: the report is the index of the best of 2^bits random
    matrices, which both ends draw from a shared seed. For learned CSI feedback, put a network's
    encoder in `compress` and its decoder in `expand`.
    """

    bits: Count = Field(4, ge=0, le=12)
    """The length of one subband's report."""

    def weights(self, state: ChannelState) -> np.ndarray:
        shape = (2**self.bits, state.array.count, state.streams, 2)
        codebook = np.linalg.qr(state.rng.normal(size=shape) @ [1, 1j]).Q
        return self.expand(self.compress(state, codebook), codebook)

    def compress(self, state: ChannelState, codebook: np.ndarray) -> np.ndarray:
        """At the receiver: for each subband, the index of the matrix with the most capacity."""
        gains = codebook.conj().mT @ state.covariances[:, None] @ codebook
        snr = gains / (state.streams * state.noise_variance)
        return np.linalg.slogdet(np.eye(state.streams) + snr).logabsdet.argmax(axis=1)

    def expand(self, report: np.ndarray, codebook: np.ndarray) -> np.ndarray:
        """At the transmitter: [subbands, tx, streams], from the report alone."""
        return codebook[report]
