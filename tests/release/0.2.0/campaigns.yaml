# Small campaigns whose keys and counts are pinned. They use every part that release 0.2.0 added.
harq:
  link:
    waveform: {kind: nr, resource_blocks: 6, subcarrier_spacing: 30 kHz}
    pilots: {kind: dmrs, additional_position: 1}
    code: {kind: nr, mcs: 16, decoder: min-sum}
    harq: {transmissions: 4}
    antennas: {tx: 1, rx: 2}
    channel: {kind: tdl, profile: TDLC300, doppler: 100 Hz}
  receivers:
    perfect: {kind: lmmse, csi: perfect}
    ls: {kind: lmmse, csi: {kind: ls, over_time: linear}}
    interpolated: {kind: lmmse, csi: interpolated}
    taps: {kind: lmmse, csi: taps}
  sweep: {snr_db: [-1, 5]}
layers:
  link:
    waveform: {kind: nr, resource_blocks: 8}
    pilots: {kind: dmrs, type: 2, length: 2, mapping_type: B, cdm_groups: 2}
    code: {kind: nr, mcs: 10, table: 2}
    antennas: {tx: 2, rx: 4}
    channel: {kind: tdl, profile: EVA, doppler: 5 Hz, correlation: medium}
  receivers:
    perfect: {kind: zf, csi: perfect}
    soft sphere: {kind: sphere, soft: true, csi: perfect}
    pilots: {kind: lmmse, csi: pilots}
  sweep: {snr_db: [14]}
interleaved:
  link:
    waveform: {kind: ofdm, subcarriers: 48, symbols: 8, cyclic_prefix: 16, fft_size: 64, dc_null: true}
    modulation: 16qam
    code: {kind: ldpc, rate: 0.5, length: 512, decoder: min-sum, interleaver: nr, codewords: stream}
    antennas: {tx: 2, rx: 2}
    channel: {kind: tdl, delays: [0 us, 2 us], powers_db: [0, -3], doppler: 50 Hz}
  receivers: {perfect: {kind: lmmse, csi: perfect}}
  sweep: {snr_db: [11]}
constellations:
  link:
    waveform: {kind: ofdm, subcarriers: 128, symbols: 8, cyclic_prefix: 0}
    channel: {kind: rayleigh, k_factor_db: 6}
  receivers: {perfect: {kind: zf, csi: perfect}}
  sweep: {snr_db: [8], link.modulation: [8psk, 1024qam]}
spread:
  link:
    waveform: {kind: afdm, subcarriers: 128, symbols: 6, cyclic_prefix: 20}
    pilots: {kind: block, size: 24}
    channel: {kind: tdl, profile: A, delay_spread: 100 ns, doppler: 50 Hz}
  receivers:
    perfect: {kind: lmmse, csi: perfect}
    taps: {kind: lmmse, csi: taps}
    single carrier: {kind: lmmse, link: {waveform: {kind: dft-s-ofdm}, pilots: {size: 1}}}
  sweep: {snr_db: [5]}
otfs:
  link:
    waveform: {kind: otfs, subcarriers: 128, symbols: 8, cyclic_prefix: 16}
    pilots: {kind: block, size: 32}
    channel: {kind: tdl, profile: A, delay_spread: 30 ns, carrier: 4 GHz, speed: 150 km/h}
  receivers:
    taps: {kind: lmmse, csi: taps}
    taps-dd: {kind: lmmse, csi: taps-dd}
    bem: {kind: lmmse, csi: bem}
    periodic: {kind: lmmse, csi: {kind: spike, interpolation: periodic}}
    mpa: mpa
  sweep: {snr_db: [6]}
impaired:
  link:
    waveform: {kind: ofdm, subcarriers: 128, symbols: 8, cyclic_prefix: 20}
    pilots: {kind: block, size: 2}
    modulation: 16qam
    antennas: {tx: 1, rx: 2}
    channel: {kind: tdl, profile: A, delay_spread: 100 ns, doppler: 10 Hz}
  receivers:
    perfect: {kind: lmmse, csi: perfect}
    default: lmmse
    compensating: {kind: lmmse, whiten: true, cancel_distortion: true, link: {amplifier: {kind: rapp, backoff_db: 4}}}
  sweep:
    snr_db: [10]
    link.impairments.flaw:
      cfo: {kind: cfo, offset: 600 Hz}
      phase: {kind: phase-noise, linewidth: 100 Hz}
      iq: {kind: iq-imbalance, gain_db: 2, phase: 10 deg}
      adc: {kind: adc, bits: 3}
      interferer: {kind: interferer, sir_db: 6}
baselines:
  link:
    waveform: {kind: ofdm, subcarriers: 72, symbols: 8, cyclic_prefix: 18}
    pilots: {kind: block, size: 2}
    modulation: 16qam
    antennas: {tx: 2, rx: 2}
    channel: {kind: tdl, profile: B, delay_spread: 100 ns, doppler: 100 Hz}
  receivers:
    per-subcarrier: {kind: lmmse, csi: {kind: per-subcarrier, regularized: true}}
    moving-taps: {kind: lmmse, csi: moving-taps}
    empirical: {kind: lmmse, csi: {kind: empirical, history_slots: 20, past_channels: estimated}}
    rls: {kind: lmmse, csi: {kind: rls, start: ls}}
    structnet-ce: {kind: lmmse, csi: {kind: structnet-ce, epochs: 20}}
    reesnet: {kind: lmmse, csi: {kind: reesnet, history_slots: 4, steps: 2}}
  train_on: {empirical: {channel: {delay_spread: 200 ns}}}
  sweep: {snr_db: [14]}
learned:
  link:
    waveform: {kind: ofdm, subcarriers: 128, symbols: 8, cyclic_prefix: 20}
    pilots: {kind: block, size: 4}
    antennas: {tx: 2, rx: 4}
    channel: {kind: tdl, profile: A, delay_spread: 50 ns, doppler: 10 Hz}
  receivers:
    rc-struct: {kind: rc-struct, window: 8, epochs: 10}
    rc-attstructnet-df: {kind: rc-attstructnet-df, window: 8, offline_epochs: 10}
    mmrc: {kind: mmrc, window: 8, feedback: true}
    mmnet: {kind: mmnet, iterations: 10}
  sweep: {snr_db: [2]}
own:
  link:
    waveform: {kind: ofdm, subcarriers: 64, symbols: 6, cyclic_prefix: 16}
    pilots: {kind: block, size: 1}
    channel: {kind: "parts.py:Echo", gains: gains.npy}
    impairments: {offset: "parts.py:Offset"}
  receivers:
    perfect: {kind: zf, csi: perfect}
    estimator: {kind: lmmse, csi: "parts.py:Mean"}
  metrics: {worst: "parts.py:Worst"}
  sweep: {snr_db: [4]}
file:
  link:
    waveform: {kind: ofdm, subcarriers: 64, symbols: 6, cyclic_prefix: 16}
    antennas: {tx: 1, rx: 2}
    channel: {kind: file, path: paths.npz, order: shuffled, empty: skip, history_slots: 2}
  receivers: {perfect: {kind: zf, csi: perfect}}
  sweep: {snr_db: [0]}
