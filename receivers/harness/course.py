"""The course of one sample: a slot, a block with its retransmissions, or a sequence of slots."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from channels.link import Link
from channels.support.seeding import SlotKey
from channels.transmission import Transmission, transmit
from receivers.domains import require_domain
from receivers.harness.harq import HarqProcess, outcome
from receivers.harness.trial import Memories, Trial, receive, receive_batch
from receivers.interface import Receiver
from receivers.neural.batch import BatchReceiver
from receivers.preparation import Prepared

BY_POSITION = ("bits", "bit_errors", "blocks", "block_errors", "channel_power", "channel_error")
"""The counts that a sequence also keeps for each position, as notes such as `bits@3`."""


@dataclass(frozen=True)
class Course:
    """How the slots of one sample are sent and received. The receiver's memory lasts as long."""

    link: Link
    send: Callable[[SlotKey], Transmission]
    attempt: Callable[[Mapping[SlotKey, Transmission], Memories], list[Trial]]
    """Detects and scores slots, in their order."""
    at_once: int = 1
    """The most slots that `attempt` takes."""
    annotate: Callable[[Trial, Transmission], Trial] = lambda trial, transmission: trial
    """Adds to the trial of each measured slot."""
    memories: Memories = dataclasses.field(default_factory=dict)

    def run(self, key: SlotKey, first: Trial | None = None) -> Trial:
        """Measure the sample `key`. Outside a sequence its `first` trial may be given."""
        if self.link.sequence is not None:
            return self._sequence(key)
        sent = self.send(key)
        trial = self.annotate(first or self.attempt({key: sent}, self.memories)[0], sent)
        return trial if self.link.harq is None else self._retransmitted(trial, key)

    def _slots(
        self, keys: list[SlotKey], buffers: Callable[[SlotKey], tuple[HarqProcess, ...]]
    ) -> Iterator[tuple[SlotKey, Transmission, Trial]]:
        """Send and receive slots. A retransmission is decoded from its soft `buffers`."""
        for start in range(0, len(keys), self.at_once):
            sent = {key: self.send(key) for key in keys[start : start + self.at_once]}
            shown = {key: _bare(each) if key.retransmission else each for key, each in sent.items()}
            for key, trial in zip(sent, self.attempt(shown, self.memories), strict=True):
                if key.retransmission:
                    began = time.perf_counter()
                    seen = zip(buffers(key), trial.detections, sent[key].receptions, strict=True)
                    for process, detection, reception in seen:
                        process.decode(detection, reception)
                    trial.seconds["decode"] = time.perf_counter() - began
                yield key, sent[key], trial

    def _retransmitted(self, first: Trial, key: SlotKey) -> Trial:
        """Send the blocks of a `first` transmission again, until all have arrived or HARQ gives up.

        The error rates stay those of the first transmission. A user whose block has arrived goes on
        sending, and so disturbs the others as its next block would. Those slots are not charged to
        it.
        """
        assert self.link.harq is not None
        processes, seconds, most = (
            first.processes,
            dict(first.seconds),
            self.link.harq.transmissions,
        )
        for number in range(1, most):
            if all(each.delivered.all() for each in processes):
                break
            later = dataclasses.replace(key, retransmission=number)
            for _, _, trial in self._slots([later], lambda _: processes):
                seconds = {stage: spent + trial.seconds[stage] for stage, spent in seconds.items()}
        delivered = np.concatenate([each.delivered for each in processes])
        used = np.concatenate([each.transmissions for each in processes])
        counts = {
            name: sum(each.counts[name] for each in processes) for name in processes[0].counts
        }
        ended, means = outcome(delivered, used, most)
        measures = {name: value for name, value in first.measures.items() if name != "goodput"}
        return dataclasses.replace(
            first, counts=first.counts | counts | ended, measures=measures | means, seconds=seconds
        )

    def _sequence(self, key: SlotKey) -> Trial:
        assert self.link.sequence is not None
        slots, total = self.link.sequence.slots, _Total()
        if self.link.harq is not None:
            return self._without_pause(key, total)
        for start in range(0, slots, self.at_once):
            places = range(start, min(start + self.at_once, slots))
            keys = [dataclasses.replace(key, position=each) for each in places]
            for own, sent, trial in self._slots(keys, lambda _: ()):
                total.add(own.position, self.annotate(trial, sent))
        return total.trial()

    def _without_pause(self, key: SlotKey, total: "_Total") -> Trial:
        """The processes take the slots in turn, and each starts a new block when its last has
        ended. A block that arrives after k transmissions adds 1/k for each of them that is among
        the measured slots. So a block that those cut off counts by its share."""
        harq, sequence = self.link.harq, self.link.sequence
        assert harq is not None and harq.processes and sequence is not None
        count, most, first = harq.processes, harq.transmissions, sequence.warm_up(harq)
        measured, blocks = range(first, first + sequence.slots), dict[int, HarqProcess]()
        delivered = lost = 0.0
        for start in range(0, sequence.length(harq), count):
            keys = []
            for position in range(start, start + count):
                block = blocks.get(position % count)
                waits = position // count < min((position % count + key.index) % most, first)
                if block or not (waits or position >= measured.stop):
                    done = int(block.transmissions[0]) if block else 0
                    own = dataclasses.replace(key, position=position, processes=count)
                    keys.append(dataclasses.replace(own, retransmission=done))
            for own, sent, trial in self._slots(keys, lambda k: (blocks[k.position % count],)):
                block = blocks.get(own.position % count) or trial.processes[0]
                blocks[own.position % count], used = block, own.retransmission + 1
                if own.position in measured:
                    total.add(own.position - first, self.annotate(trial, sent))
                else:
                    total.spend(trial)
                if block.delivered[0] or used == most:
                    places = range(own.first.position, own.position + 1, count)
                    delivered += block.delivered[0] * sum(p in measured for p in places) / used
                    lost += not block.delivered[0] and own.first.position in measured
                    del blocks[own.position % count]
        trial = total.trial()
        trial.measures.pop("goodput")
        counts = dict.fromkeys(("info_bits", "info_bit_errors", "blocks", "block_errors"), 0.0)
        counts |= trial.counts | {
            "transport_blocks_delivered": float(delivered),
            "transport_blocks_sent": sequence.slots,
            "transport_blocks_lost": lost,
            "transport_blocks_allowed": sequence.slots,
        }
        return dataclasses.replace(trial, counts=counts)


def _bare(transmission: Transmission) -> Transmission:
    """Without its messages a slot is only detected. The soft buffers decode it."""
    receptions = (dataclasses.replace(each, blocks=None) for each in transmission.receptions)
    return Transmission(tuple(receptions), transmission.statistics)


class _Total:
    """Sums the trials of a sequence. Of all their arrays it keeps only the first slot's."""

    def __init__(self) -> None:
        self._first: Trial | None = None
        self._counts: dict[str, float] = defaultdict(float)
        self._seconds: dict[str, float] = defaultdict(float)
        self._positions: dict[str, float] = {}
        self._sums: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0])
        self._confusion: np.ndarray | None = None

    def spend(self, trial: Trial) -> None:
        for stage, spent in trial.seconds.items():
            self._seconds[stage] += spent

    def add(self, position: int, trial: Trial) -> None:
        self._first = self._first or trial
        self.spend(trial)
        for name, count in trial.counts.items():
            self._counts[name] += count
            if name in BY_POSITION:
                self._positions[f"{name}@{position}"] = count
        means = {"cpu": {"": trial.cpu_seconds}}
        means |= {field: getattr(trial, field) for field in ("measures", "diagnostics", "notes")}
        for field, values in means.items():
            for name, value in values.items():
                own = self._sums[field, name]
                own[:] = (own[0] + value, own[1] + 1) if value == value else own
        if trial.confusion is not None:
            self._confusion = trial.confusion + (0 if self._confusion is None else self._confusion)

    def _means(self, field: str) -> dict[str, float]:
        own = {name: sums for (of, name), sums in self._sums.items() if of == field}
        return {name: total / count if count else np.nan for name, (total, count) in own.items()}

    def trial(self) -> Trial:
        assert self._first is not None
        return Trial(
            counts=dict(self._counts),
            measures=self._means("measures"),
            diagnostics=self._means("diagnostics"),
            seconds=dict(self._seconds),
            detections=self._first.detections,
            cpu_seconds=self._means("cpu")[""],
            notes=self._means("notes") | self._positions,
            confusion=self._confusion,
        )


def simulate(
    receiver: Receiver, link: Link, key: SlotKey, snr_db: float, prepared: Prepared | None = None
) -> Trial:
    """Draw, send and receive one slot or sequence, with the counts that a campaign gets for it.

    >>> from receivers import RECEIVERS
    >>> grid = {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 8}
    >>> link = Link(waveform=grid, channel="awgn")
    >>> receiver = RECEIVERS.build({"kind": "zf", "csi": "perfect"})
    >>> counts = simulate(receiver, link, SlotKey(seed=1, index=0), snr_db=30).counts
    >>> counts["bits"], counts["bit_errors"]
    (1792, 0)
    """
    receiver = receiver.for_link(link)
    require_domain(receiver, link)
    receiver.check(link)

    def send(key: SlotKey) -> Transmission:
        return transmit(link, link.draw(key), key, receiver.filling, snr_db)

    def attempt(slots: Mapping[SlotKey, Transmission], memories: Memories) -> list[Trial]:
        if isinstance(receiver, BatchReceiver):
            return receive_batch(receiver, slots, snr_db, prepared)
        return [receive(receiver, slots[each], each, snr_db, prepared, memories) for each in slots]

    at_once = receiver.batch_size if isinstance(receiver, BatchReceiver) else 1
    return Course(link, send, attempt, at_once).run(key)
