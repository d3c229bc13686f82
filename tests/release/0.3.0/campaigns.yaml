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
stacks:
  link:
    waveform: {kind: nr, resource_blocks: 2}
    pilots: dmrs
    code: {kind: nr, mcs: 9, decoder: min-sum}
    antennas: {rx: 2}
    channel: {kind: tdl, profile: TDLD30, doppler: 100 Hz}
    simulate: frequency
  receivers: {ls: {kind: lmmse, csi: ls}, default: zf}
  sweep: {snr_db: [2]}
sequences:
  link:
    waveform: {kind: nr, resource_blocks: 3}
    pilots: dmrs
    code: {kind: nr, mcs: 14, decoder: min-sum}
    harq: {transmissions: 2, processes: 2}
    sequence: {slots: 4}
    channel: {kind: tdl, profile: NTN-TDL-A, delay_spread: 100 ns, doppler: 50 Hz}
  receivers: {default: lmmse, tracking: {kind: lmmse, csi: {kind: taps-dd, memory: 3}}}
  sweep: {snr_db: [9]}
feedback:
  link:
    waveform: {kind: nr, resource_blocks: 4, start_symbol: 2}
    pilots: {kind: dmrs, pdsch: true}
    direction: downlink
    modulation: 16qam
    antennas: {tx: 4, rx: 2}
    streams: 2
    channel: {kind: tdl, profile: TDLC60, doppler: 20 Hz}
  receivers: {default: lmmse}
  sweep: {snr_db: [8], link.precoding: {svd: {kind: svd, subband: 24}, codebook: {kind: codebook, delay: 2 ms}}}
spread:
  link:
    waveform: {kind: nr, resource_blocks: 3, transform_precoding: true}
    pilots: dmrs
    code: {kind: nr, mcs: 12, decoder: min-sum}
    channel: {kind: tdl, profile: TDLB100}
  receivers: {default: lmmse}
  sweep: {snr_db: [8]}
superimposed:
  link:
    waveform: {kind: nr, resource_blocks: 4}
    pilots: {kind: superimposed, power: 20 %}
    modulation: {points: [[0, 0], [2, 0], [-1, 1.7], [-1, -1.7]]}
    channel: {kind: tdl, profile: TDLA30}
  receivers: {default: lmmse}
  sweep: {snr_db: [8]}
paths:
  link:
    waveform: {kind: otfs, subcarriers: 32, symbols: 8, cyclic_prefix: 8}
    channel: {kind: paths, count: 3, max_delay: 4 us, doppler: 500 Hz}
  receivers: {perfect: {kind: lmmse, csi: perfect}}
  sweep: {snr_db: [8]}
suite:
  link:
    waveform: {kind: nr, resource_blocks: 2, subcarrier_spacing: 30 kHz}
    pilots: dmrs
    antennas: {rx: 2}
    channel: awgn
  suite: robustness-1
  receivers: {ls: {kind: lmmse, csi: ls}}
  sweep: {snr_db: [8]}
memory:
  link:
    waveform: {kind: nr, resource_blocks: 4}
    pilots: {kind: dmrs}
    antennas: {tx: 1, rx: 2}
    code: {kind: nr, mcs: 8}
    harq: {transmissions: 2, processes: 2}
    channel: {kind: tdl, profile: TDLB100, doppler: 10 Hz}
    sequence: {slots: 4}
  sweep: {snr_db: [-2]}
  receivers:
    a: {kind: ep, csi: {kind: taps-dd, memory: 4, passes: 0}}
    b: {kind: rc, window: 8, neurons: 4, memory: 2}
