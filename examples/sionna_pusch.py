"""Sionna's whole PUSCH receiver, from the grid to the decoded bits.

Run it with `campaign run examples/sionna-pusch.yaml`.
"""

from functools import cache
from typing import Any, Self

from channels import Link, SettingError
from receivers import Detection, Observation, Receiver

DMRS_KEYS = ("mapping_type", "type", "length", "first_symbol", "additional_position", "cdm_groups")


class Pusch(Receiver):
    """Least squares, linear interpolation, LMMSE detection and LDPC decoding, all by Sionna."""

    dmrs: tuple[str | int, ...] = ()
    """Filled in from the link: the values of `DMRS_KEYS`."""

    def for_link(self, link: Link) -> Self:
        return self.model_copy(
            update={"dmrs": tuple(getattr(link.pilots, k, 0) for k in DMRS_KEYS)}
        )

    def check(self, link: Link) -> None:
        kinds = link.waveform.kind, link.pilots.kind, link.code and link.code.kind
        if kinds != ("nr", "dmrs", "nr"):
            raise SettingError("link", "needs 'waveform: nr', 'pilots: dmrs' and 'code: nr'.")
        beyond = {
            "link.harq": link.harq,
            "link.modulation": not isinstance(link.modulation, str),
            "link.direction": link.direction == "downlink",
            "link.pilots.pdsch": link.pilots.pdsch,
            "link.waveform.start_symbol": link.waveform.start_symbol,
            "link.waveform.transform_precoding": link.waveform.transform_precoding,
        }
        for key in filter(beyond.get, beyond):
            raise SettingError(key, "this example does not pass it on to Sionna. Leave it out.")

    def detect(self, slot: Observation) -> Detection:
        import torch

        form = slot.format
        receiver = build(self.dmrs, form.waveform, form.code, form.senders, form.streams)
        grid = torch.tensor(slot.grid)[None, None]  # [batch, receivers, rx, symbols, subcarriers]
        return Detection(decoded_bits=receiver(grid, torch.tensor(slot.noise_variance))[0])


@cache
def build(dmrs: tuple, waveform: Any, code: Any, users: int, streams: int) -> Any:
    """Describe the link to Sionna. Its transmitter only serves as that description."""
    from sionna.phy import nr

    configs, layers = [], streams // users
    for user in range(users):
        config = nr.PUSCHConfig()
        config.carrier.n_size_grid = waveform.resource_blocks
        config.carrier.subcarrier_spacing = round(waveform.subcarrier_spacing / 1e3)
        config.symbol_allocation = [0, waveform.symbols]
        pilots = config.dmrs
        config.mapping_type, pilots.config_type, pilots.length, pilots.type_a_position = dmrs[:4]
        pilots.additional_position, pilots.num_cdm_groups_without_data = dmrs[4:]
        config.num_layers = config.num_antenna_ports = layers
        pilots.dmrs_port_set = pilots.allowed_dmrs_ports[user * layers :][:layers]
        config.n_rnti = user + 1
        config.tb.mcs_table, config.tb.mcs_index = code.table, code.mcs
        configs.append(config)
    return nr.PUSCHReceiver(nr.PUSCHTransmitter(configs, device="cpu"), device="cpu")
