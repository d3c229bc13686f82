"""A receiver whose model is loaded once in a process, and detects many slots at a time."""

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from channels.slot_format import SlotFormat
from channels.support.seeding import SlotKey
from channels.support.settings import Count
from channels.user_code.contracts import as_array
from receivers.interface import Detection, Observation, Receiver
from receivers.isolation import private_copy
from receivers.neural import models
from receivers.neural.dataset import network_inputs
from receivers.preparation import Prepared
from receivers.validation import OutputError

if TYPE_CHECKING:
    import torch

_ARRAYS = ("bits", "llrs", "symbols", "symbol_noise", "decoded_bits", "channel_estimate")


class Batch:
    """`batch_size` slots of one link at one SNR. Only what is asked for is computed."""

    def __init__(self, slots: Sequence[Observation], keys: Sequence[SlotKey] = ()) -> None:
        """`slots` may share their arrays with others. Their `keys` give them their generators."""
        self._shared, self._keys = slots, keys

    def __len__(self) -> int:
        return len(self._shared)

    @cached_property
    def slots(self) -> tuple[Observation, ...]:
        """Each slot as `Receiver.detect` would be given it."""
        rngs = [key.generator("weights") for key in self._keys] or [s.rng for s in self._shared]
        return tuple(
            private_copy(dataclasses.replace(slot, samples=slot.samples.copy(), rng=rng))
            for slot, rng in zip(self._shared, rngs, strict=True)
        )

    @cached_property
    def format(self) -> SlotFormat:
        """The first slot's. The others differ from it in the values of their pilots alone."""
        return private_copy(self._shared[0]).format

    @cached_property
    def inputs(self) -> dict[str, "torch.Tensor"]:
        """The tensors of a batch of `SlotDataset`, without the truth, on the receiver's device."""
        import torch

        device, arrays = models.device(), network_inputs(self._shared)
        return {name: torch.from_numpy(each).to(device) for name, each in arrays.items()}

    def data(self, grid: Any) -> Any:
        """[batch, streams, symbols, subcarriers, ...] to [batch, streams, elements, ...]."""
        expected = (len(self), self.format.streams, *self.format.waveform.shape)
        if tuple(grid.shape[:4]) != expected:
            raise OutputError(
                f"batch.data needs [batch, streams, symbols, subcarriers, ...] = {expected}, "
                f"not {tuple(grid.shape)}"
            )
        flat = grid.reshape(*expected[:2], -1, *grid.shape[4:])
        return flat[:, :, self.format.data_index.copy()]


class BatchReceiver(Receiver):
    """A receiver with a trained model. It defines `load` and `detect_batch` in place of `detect`.

    In a campaign slot n is always at place n mod `batch_size` of a full batch, whichever slots are
    detected with it. So even its rounding is the same on any number of workers.

    >>> import torch
    >>> from channels import Link, SlotKey
    >>> from receivers import simulate
    >>> class Unequalized(BatchReceiver):
    ...     def load(self, prepared):
    ...         return torch.nn.Identity()
    ...     def detect_batch(self, model, batch):
    ...         return Detection(symbols=batch.data(model(batch.inputs["grid"])))
    >>> link = Link(waveform={"kind": "ofdm", "subcarriers": 8, "cyclic_prefix": 0}, channel="awgn")
    >>> simulate(Unequalized(), link, SlotKey(seed=1, index=0), snr_db=30).counts["bit_errors"]
    0
    """

    batch_size: Count = Field(16, ge=1, le=4096)
    """Slots that `detect_batch` is given at a time."""

    @property
    def device(self) -> "torch.device":
        """The GPU that Ray has granted for `resources: {GPU: 1}`, and else the CPU."""
        return models.device()

    @abstractmethod
    def load(self, prepared: Prepared) -> Any:
        """Build the model, from a checkpoint or from what `prepare` returned.

        It runs once in a process, for all links and SNRs. A `torch.nn.Module` is then moved to
        `device` and put in evaluation mode.
        """

    @abstractmethod
    def detect_batch(self, model: Any, batch: Batch) -> Detection:
        """Recover each slot on its own. Every array of the answer starts with the batch's axis.

        Torch records no gradients here.
        """

    def detect(self, slot: Observation) -> Detection:
        """Detect one slot, as a batch of one."""
        return detect_slots(self, models.loaded(self, slot.prepared), Batch([slot]))[0]


def detect_slots(receiver: BatchReceiver, model: Any, batch: Batch) -> list[Detection]:
    """Run `detect_batch`, and split its answer into one for each slot."""
    import torch

    with torch.no_grad():
        answer = receiver.detect_batch(model, batch)
    if not isinstance(answer, Detection):
        raise OutputError(
            f"detect_batch must return one receivers.Detection, not {type(answer).__name__}"
        )
    given = {name: value for name in _ARRAYS if (value := getattr(answer, name)) is not None}
    arrays = {name: _by_slot(name, value, len(batch)) for name, value in given.items()}
    notes = {name: _by_slot(name, value, len(batch)) for name, value in answer.diagnostics.items()}
    return [
        Detection(
            **{name: values[place] for name, values in arrays.items()},
            diagnostics={name: values[place] for name, values in notes.items()},
        )
        for place in range(len(batch))
    ]


def _by_slot(name: str, value: Any, slots: int) -> Any:
    """A NumPy copy whose first axis is the slots. One number stands for all of them."""
    array = np.array(as_array(value))
    if array.ndim == 0:
        return np.broadcast_to(array, slots)
    if len(array) != slots:
        raise OutputError(
            f"{name} must start with the batch's axis of {slots} slots, but has the shape "
            f"{array.shape}"
        )
    return array
