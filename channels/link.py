"""A link: everything between the bits and the receive antennas."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from channels.antennas import Antennas, Direction
from channels.coding.base import Code
from channels.description import Propagation
from channels.fading.base import Fading, Scene
from channels.fading.response import ChannelResponse
from channels.impairments.adc import Adc
from channels.impairments.amplifier import Rapp
from channels.impairments.base import Impairment, Stage
from channels.impairments.oscillator import Cfo
from channels.kinds import AMPLIFIERS, CHANNELS, CODES, IMPAIRMENTS, PILOTS, PRECODERS, WAVEFORMS
from channels.modulation import Constellation, Modulation, OwnPoints, constellation
from channels.nr.code import NrCode
from channels.nr.harq import Harq
from channels.nr.sequence import Sequence
from channels.nr.spreading import check_spreading
from channels.pilots.base import NoPilots, Pilots
from channels.pilots.superimposed import SuperimposedPilots
from channels.precoding.adaptation import Adaptation
from channels.precoding.checks import check_precoding, check_streams
from channels.precoding.downlink import Precoding
from channels.prefix import fitted_waveform, interference, prefix_warnings
from channels.support.memo import Same
from channels.support.seeding import SlotKey
from channels.support.settings import Count, Neutral, SettingError, Settings, any_case, errors_under
from channels.waveforms.base import TIME_FREQUENCY, UNITARY, Waveform
from channels.waveforms.ofdm import Ofdm

Domain = Literal["time", "frequency"]

MAX_SLOT_VALUES = 2**29
"""Transmit antennas × receive antennas × samples: 4 GiB of channel coefficients."""
_TRANSFORMS = ("domain", "modulate", "demodulate", "to_time", "to_frequency")


class Link(Settings):
    """What is sent, and what the air does to it. It takes the keys of a manifest's `link`.

    >>> grid = {"kind": "ofdm", "subcarriers": 64, "cyclic_prefix": 8}
    >>> link = Link(waveform=grid, channel="rayleigh", antennas={"tx": 2, "rx": 4})
    >>> link.draw(SlotKey(seed=1, index=0)).gains.shape
    (4, 2)
    """

    waveform: Annotated[SerializeAsAny[Waveform], WAVEFORMS]
    """The waveform and its grid."""
    pilots: Annotated[SerializeAsAny[Pilots], PILOTS] = NoPilots()
    """Where the pilots lie. Each receiver chooses their filling."""
    modulation: Modulation | OwnPoints = "qpsk"
    """The constellation of every stream: a name, or your own as `{points: star.npy}`."""
    antennas: Antennas = Antennas()
    """The arrays, and the number of users."""
    channel: Annotated[SerializeAsAny[Fading], CHANNELS]
    """The fading model."""
    direction: Annotated[Direction, any_case(Direction)] = "uplink"
    """Whether the users transmit (`uplink`) or receive."""
    streams: Count | None = Field(None, ge=1)
    """The number of streams for each user of a precoded link. With rank adaptation it is the
    largest number. By default as many as the arrays allow."""
    precoding: Annotated[SerializeAsAny[Precoding] | None, PRECODERS] = None
    """How the streams are mapped onto the transmit antennas: for one user in either direction, or
    to separate the users of a downlink."""
    adaptation: Adaptation | None = None
    """Rank and link adaptation, for one user."""
    amplifier: Annotated[Rapp | None, AMPLIFIERS] = None
    """The power amplifier. Without one the transmitter is linear."""
    code: Annotated[SerializeAsAny[Code] | None, CODES] = None
    """The channel code. Without one the link is uncoded."""
    harq: Harq | None = Field(None, exclude_if=lambda given: given is None)
    """Retransmissions of the transport blocks of `code: nr`. Without it each is sent once."""
    sequence: Sequence | None = Field(None, exclude_if=lambda given: given is None)
    """Consecutive slots on one fading process. Without it every slot has a new channel."""
    impairments: Annotated[
        dict[str, Annotated[SerializeAsAny[Impairment], IMPAIRMENTS]], Neutral({})
    ] = Field(default_factory=dict, exclude_if=lambda given: not given)
    """Flaws of the radio hardware, and interferers, each under a label of your choice:
    `{oscillator: {kind: cfo, offset: 300 Hz}}`."""
    papr: bool | None = None
    """Whether each slot records its peak-to-average power ratio, as `papr_db`. By default AFDM and
    DFT-s-OFDM do, and OFDM and OTFS do not."""
    simulate: Annotated[Domain, any_case(Domain), Neutral("time")] = Field(
        "time", exclude_if=lambda given: given == "time"
    )
    """With `frequency`, the channel and the noise act on OFDM's grid. That is faster, but leaves
    out the interference between subcarriers and between symbols, and makes no time samples."""

    def __hash__(self) -> int:
        parts = (getattr(self, name) for name in type(self).model_fields)
        return hash(tuple(frozenset(p.items()) if isinstance(p, dict) else p for p in parts))

    @field_validator("modulation", mode="before")
    @classmethod
    def _name_or_points(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, Mapping | OwnPoints):
            return OwnPoints.model_validate(given, context=info.context)
        if isinstance(given, list | tuple) or str(given).endswith(".npy"):
            raise ValueError("give points of your own under the key 'points': {points: star.npy}")
        return any_case(Modulation).func(given)  # type: ignore[call-arg]

    @field_validator("impairments", mode="before")
    @classmethod
    def _by_label(cls, given: Any) -> Any:
        if given is None:
            return {}
        if not isinstance(given, Mapping) or "kind" in given:
            raise SettingError(
                "", "give each impairment a label: {oscillator: {kind: cfo, offset: 300 Hz}}."
            )
        return {label: each for label, each in given.items() if each is not None}

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        self._take_modulation_from_code()
        if self.harq is None and self.sequence is not None and self.sequence.slots == 1:
            vars(self)["sequence"] = None  # A single slot is a sequence of one, with one hash.
        with errors_under("channel"):
            vars(self)["channel"] = self.channel.for_scene(self.scene)
        self._take_domain_from_channel()
        self._check_channel()
        self._fit_waveform()
        check_precoding(self, self.precoding, self.adaptation)
        check_streams(self, self.precoding, self.streams)
        with errors_under("pilots"):
            for streams in range(
                1 if self.adapts_rank else self.total_streams, self.total_streams + 1
            ):
                self.pilots.check(self.waveform, streams)
        self._check_adaptation()
        if self.waveform.spreads_data:
            check_spreading(self, self.pilots, self.direction)
        self._check_code()
        if self.sequence is not None:
            self.sequence.check(self, self.harq)
        elif self.harq is not None and self.harq.processes:
            raise SettingError(
                "harq.processes", "send without pause, so they need a 'sequence: {slots: 80}'."
            )
        for label, impairment in self.impairments.items():
            with errors_under(f"impairments.{label}"):
                impairment.check(self)
        if self.simulate == "frequency" and (part := self.needs_samples):
            raise SettingError(
                "simulate",
                f"{part} needs time samples, which 'frequency' does not make. Use 'time'.",
            )
        return self

    def _take_domain_from_channel(self) -> None:
        if not self.channel.only_on_grid:
            return
        asked = self.simulate == "time" and "simulate" in self.model_fields_set
        if part := self.needs_samples or "'simulate: time'" * asked:
            raise SettingError(
                "channel",
                f"a frequency response acts on the grid of plain OFDM, and {part} needs time "
                "samples. Save the channel's paths or taps instead, or leave that out.",
            )
        vars(self)["simulate"] = "frequency"

    def _check_channel(self) -> None:
        scene = self.scene
        if scene.rx * scene.tx * scene.samples > MAX_SLOT_VALUES:
            raise SettingError(
                "antennas",
                f"{scene.rx} × {scene.tx} antennas × {scene.samples:,} samples is beyond the "
                f"limit of {MAX_SLOT_VALUES:,}.",
            )
        with errors_under("channel"):
            self.channel.check(scene)

    def _check_adaptation(self) -> None:
        if self.adapts_modulation and isinstance(self.modulation, OwnPoints):
            raise SettingError(
                "adaptation.modulation",
                "chooses among the QAMs, and would never send your own points. Leave one out.",
            )
        if self.adaptation is not None and self.superimposes_pilots:
            raise SettingError(
                "adaptation",
                "chooses as if the data had all the power, which superimposed pilots share. Use "
                "other pilots, or leave it out.",
            )

    def _check_code(self) -> None:
        if self.code is not None:
            width = 2 if self.adapts_modulation else self.constellation.bits_per_symbol
            streams = 1 if self.adapts_rank else self.streams_per_user
            with errors_under("code"):
                self.code.check(streams * width * int(np.count_nonzero(~self.pilot_mask)))
                self.code.check_link(self)
        if self.harq is not None:
            with errors_under("harq"):
                if not isinstance(self.code, NrCode):
                    raise SettingError(
                        "", "needs transport blocks. Add 'code: {kind: nr, mcs: ...}'."
                    )
                self.harq.check(self)

    def _fit_waveform(self) -> None:
        """A larger FFT only serves the simulation, so the converters keep their rate."""
        written, vars(self)["waveform"] = self.waveform, fitted_waveform(self.propagation)
        if self.waveform.occupancy != written.occupancy:
            vars(self)["impairments"] = {
                label: each.at_rate(written.occupancy) if isinstance(each, Adc) else each
                for label, each in self.impairments.items()
            }

    def _take_modulation_from_code(self) -> None:
        if isinstance(self.code, NrCode):
            with errors_under("code"):
                vars(self)["code"] = self.code.on(self.waveform)
        fixed = self.code and self.code.fixed_modulation
        if fixed and isinstance(self.modulation, OwnPoints):
            width = constellation(fixed).bits_per_symbol
            if width != self.constellation.bits_per_symbol:
                raise SettingError(
                    "modulation",
                    f"the code sets {width} bits for a symbol, and so needs {2**width} points, not "
                    f"{self.modulation}. Choose an MCS with as many bits, or 'kind: ldpc'.",
                )
            return
        if fixed and "modulation" in self.model_fields_set and fixed != self.modulation:
            raise SettingError(
                "modulation", f"the code sets {fixed}, not {self.modulation}. Leave this key out."
            )
        vars(self)["modulation"] = fixed or self.modulation

    @property
    def needs_samples(self) -> str | None:
        """The name of a part that cannot be simulated on the grid, if there is one."""
        waveform = type(self.waveform)
        plain = all(getattr(waveform, each, None) == getattr(Ofdm, each) for each in _TRANSFORMS)
        names = [f"the waveform '{self.waveform.kind}'"] * (not plain)
        names += [f"'{label}'" for label, _ in self.stages()] + ["'papr'"] * self.records_papr
        return next(iter(names), None)

    @property
    def leakage(self) -> float:
        """The power, relative to the signal's, that OFDM's subcarriers and symbols leak into each
        other: (π f T)² / 6 for the Doppler spread, and what the prefix lets through."""
        shift = self.channel.highest_doppler / self.waveform.subcarrier_spacing
        prefix = self.waveform.cyclic_prefix
        return (np.pi * shift) ** 2 / 6 + interference(self.delay_profile, self.waveform, prefix)

    @property
    def adapts_rank(self) -> bool:
        """Whether the number of streams is chosen in each slot."""
        return self.adaptation is not None and self.adaptation.rank

    @property
    def adapts_modulation(self) -> bool:
        """Whether each stream's constellation is chosen in each slot."""
        return self.adaptation is not None and self.adaptation.modulation

    @property
    def propagation(self) -> Propagation:
        """The fading model with the arrays and the waveform that sample it."""
        round_trip = self.harq.seconds_between(self) if self.harq else None
        latest = (self.harq.transmissions - 1) * (round_trip or 0) if self.harq else 0.0
        if self.sequence is not None:
            latest = (self.sequence.length(self.harq) - 1) * self.waveform.slot_duration
        sounded = self.precoding or self.adaptation
        span = -sounded.delay if sounded and sounded.delay else 0.0, latest
        parts = Same(self.waveform), Same(self.channel), Same(self.antennas)
        return _propagation(*parts, self.direction, round_trip, span)

    @property
    def precoder_group(self) -> int | None:
        """The subcarriers that share a precoder, if there are several such groups."""
        if self.adaptation is not None and self.adaptation.rank:
            return self.adaptation.subband
        return self.precoding.group(self.waveform.subcarriers) if self.precoding else None

    @property
    def separates_users(self) -> bool:
        """Whether each subcarrier has a precoder of its own, as with `bd` and `mrt`."""
        return self.precoding is not None and self.precoding.separates_users

    @property
    def scene(self) -> Scene:
        return self.propagation.scene

    @property
    def constellation(self) -> Constellation:
        """The nominal constellation; adaptation may choose another in a slot."""
        given = self.modulation
        return given.constellation if isinstance(given, OwnPoints) else constellation(given)

    @property
    def superimposes_pilots(self) -> bool:
        """Whether the pilots are added to the data, and have no elements of their own."""
        return isinstance(self.pilots, SuperimposedPilots)

    @property
    def streams_per_user(self) -> int:
        """The nominal number; rank adaptation may send fewer in a slot."""
        tx, rx = self.antennas.tx.count, self.antennas.rx.count
        return self.streams or (min(tx, rx) if self.precoding or self.adapts_rank else tx)

    @property
    def total_streams(self) -> int:
        """The nominal number of streams, of all users together."""
        return self.antennas.users * self.streams_per_user

    @property
    def streams_per_receiver(self) -> int:
        """The most streams that one receiver has to detect."""
        return self.total_streams if self.direction == "uplink" else self.streams_per_user

    @property
    def pilot_mask(self) -> NDArray[np.bool_]:
        """[symbols, subcarriers]: true where no stream carries data."""
        return self.pilots.mask(self.waveform, self.total_streams)

    @property
    def taps(self) -> int:
        """The length of the channel filter, in samples."""
        return self.propagation.taps

    @property
    def timing_offset(self) -> int:
        """The delay, in samples, at which the first path arrives."""
        return self.propagation.timing_offset

    @property
    def delay_profile(self) -> NDArray[np.float64]:
        """Roughly each tap's share of the mean power, for planning."""
        return self.propagation.delay_profile

    @property
    def path_span(self) -> int:
        """The samples from the first path to the last, without the tails of their pulses."""
        return max(self.taps - 2 * self.timing_offset, 1)

    @property
    def available_slots(self) -> int | None:
        """How many different slots there are to measure, if not endlessly many."""
        return self.channel.slots_in(self.scene)

    @property
    def needs_snr(self) -> bool:
        """Whether what is sent depends on the SNR, as with precoding and adaptation."""
        return self.precoding is not None or self.adaptation is not None

    @property
    def records_papr(self) -> bool:
        """`papr`, or its default."""
        return self.waveform.domain == UNITARY if self.papr is None else self.papr

    @property
    def bits_vary(self) -> bool:
        """Whether the number of bits differs from slot to slot."""
        return self.adaptation is not None

    @property
    def frequency_offset(self) -> float:
        """In hertz: the size of all carrier frequency offsets together."""
        return abs(sum(each.offset for _, each in self.stages() if isinstance(each, Cfo)))

    def stages(self, stage: Stage | None = None) -> list[tuple[str, Impairment]]:
        """The impairments that act, the amplifier among them, with their labels: those of one
        `stage` in their order, or all."""
        given = [("amplifier", self.amplifier), *self.impairments.items()]
        acting = [
            (label, each)
            for label, each in given
            if each is not None and stage in (None, each.stage) and not each.is_neutral
        ]
        return sorted(acting, key=lambda pair: (pair[1].place, pair[0]))

    def snr_db(self, ebn0_db: float) -> float:
        """The SNR at `ebn0_db`, from nominal values. The prefix and the pilots' elements are not
        charged, but the power of superimposed pilots is."""
        bits = self.streams_per_receiver * self.constellation.bits_per_symbol
        return ebn0_db + 10 * float(np.log10(bits * (self.code.nominal_rate if self.code else 1)))

    @property
    def has_unmodelled_interference(self) -> bool:
        """Whether more than noise disturbs a detector that knows the channel: impairments, other
        users, echoes beyond the prefix, or in OFDM the Doppler spread."""
        moves = self.channel.moves and self.waveform.domain == TIME_FREQUENCY
        beyond = self.taps - 1 > self.waveform.cyclic_prefix
        leaks = (moves or beyond) and self.simulate == "time"
        return bool(self.stages() or self.separates_users or leaks)

    @property
    def _information_bits(self) -> float:
        """Of one stream in a slot. Without transport blocks it is the nominal number."""
        layers, elements = self.streams_per_user, int(np.count_nonzero(~self.pilot_mask))
        if isinstance(self.code, NrCode):
            return self.code.segmentation(layers, elements, self.waveform.subcarriers).size / layers
        rate = self.code.nominal_rate if self.code else 1
        return elements * self.constellation.bits_per_symbol * rate

    def warnings(self) -> list[str]:
        """What is allowed here, but likely to surprise."""
        warnings = [*self.channel.warnings()]
        warnings += prefix_warnings(self.propagation) if self.simulate == "time" else []
        warnings += self.waveform.warnings(self.channel.highest_doppler, self.path_span)
        warnings += [warning for _, each in self.stages() for warning in each.warnings(self)]
        if isinstance(self.pilots, SuperimposedPilots):
            warnings.append(self.pilots.account(self.waveform, self._information_bits))
        return warnings + (self.harq.warnings(self) if self.harq else [])

    def check_history(self) -> None:
        """Raises `SettingError`, keyed as by a receiver, if there are no slots to learn from."""
        with errors_under("link.channel"):
            self.channel.check_history()

    def draw(self, key: SlotKey) -> ChannelResponse:
        """The slot's channel, from all transmit antennas to all receive antennas."""
        return self.propagation.draw(key)


@lru_cache(maxsize=16)
def _propagation(waveform: Same, channel: Same, antennas: Same, *rest: Any) -> Propagation:
    """All slots of a link share one, with the values that it has computed."""
    return Propagation(waveform.held, channel.held, antennas.held, *rest)
