# Small campaigns whose keys and counts are pinned, for the parts that release 0.3.0 adds or revises.
iterative:
  link:
    waveform: {kind: nr, resource_blocks: 4}
    pilots: {kind: dmrs, additional_position: 1}
    code: {kind: nr, mcs: 14, decoder: min-sum}
    harq: {transmissions: 2}
    antennas: {tx: 2, rx: 2}
    channel: {kind: tdl, profile: TDLC300, doppler: 100 Hz}
  receivers:
    default: lmmse
    ep: {kind: ep, csi: taps}
    passes: {kind: lmmse, csi: taps-dd, decoder_passes: 3}
    ep passes: {kind: ep, csi: pilots, decoder_passes: 2}
  sweep: {snr_db: [11], link.simulate: [time, frequency]}
offset:
  link:
    waveform: {kind: nr, resource_blocks: 20, subcarrier_spacing: 30 kHz}
    pilots: {kind: dmrs, additional_position: 2}
    channel: {kind: tdl, profile: TDLA30, doppler: 10 Hz}
    impairments: {lo: {kind: cfo, offset: 3 kHz}}
  receivers: {default: lmmse}
  sweep: {snr_db: [3]}
whitened:
  link:
    waveform: {kind: otfs, subcarriers: 128, symbols: 8, cyclic_prefix: 16}
    pilots: {kind: block, size: 32}
    modulation: 16qam
    antennas: {rx: 2}
    channel: {kind: tdl, profile: A, delay_spread: 30 ns, doppler: 300 Hz}
    impairments: {other: {kind: interferer, sir_db: 8}}
  receivers:
    taps: {kind: lmmse, csi: taps, whiten: true}
    taps-dd: {kind: lmmse, csi: taps-dd, whiten: true}
  sweep: {snr_db: [12]}
screened:
  link:
    waveform: {kind: nr, resource_blocks: 2}
    code: {kind: nr, mcs: 9, decoder: min-sum}
    antennas: {tx: 2, rx: 2}
    channel: {kind: tdl, profile: TDLA30}
  sampling: screened
  receivers: {perfect: {kind: lmmse, csi: perfect}}
  sweep: {snr_db: [12]}
