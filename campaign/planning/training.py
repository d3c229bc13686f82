"""Checks, when planning, what a receiver learns from: its training link, or its checkpoint."""

from campaign.planning.curve import Curve
from channels.fading.files.channel import FileChannel
from channels.link import Link
from channels.support.seeding import SlotKey
from channels.support.settings import SettingError
from receivers.interface import Receiver
from receivers.neural import models
from receivers.neural.batch import BatchReceiver


def check_training_link(receiver: Receiver, training: Link, tested: Link) -> None:
    """Raise `SettingError`, keyed within the training link, if `receiver` cannot learn there."""
    if not receiver.prepares:
        raise SettingError(
            "", "this receiver learns nothing ahead: it has no `prepare`. Leave it out here."
        )
    try:
        training.check_history()
    except SettingError as error:
        raise SettingError(error.key.removeprefix("link."), error.message) from None
    ours, theirs = training.channel, tested.channel
    if (
        isinstance(ours, FileChannel)
        and isinstance(theirs, FileChannel)
        and ours.content.digest == theirs.content.digest
        and ours.history_slots > theirs.history_slots
    ):
        raise SettingError(
            "channel.history_slots",
            "the receiver would learn from rows of the file that are measured. Set "
            f"'history_slots: {ours.history_slots}' in the campaign's link too.",
        )


def check_model(curve: Curve) -> None:
    """Raise `SettingError` if a `BatchReceiver` cannot batch its link, or load its checkpoint.

    A model is not loaded here if it is still to be trained, or needs resources of a worker.
    """
    receiver = curve.receiver
    if not isinstance(receiver, BatchReceiver):
        return
    if curve.link.adaptation and receiver.batch_size > 1:
        raise SettingError(
            "batch_size", "with adaptation the slots differ in shape. Set 'batch_size: 1'."
        )
    if not (receiver.prepares or curve.options.resources):
        with curve.packed_receiver.opened(SlotKey(0, 0)) as opened:
            assert isinstance(opened, BatchReceiver)
            models.loaded(opened, None)
