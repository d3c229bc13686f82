# Small campaigns whose counts are pinned in counts.json. Between them they use every shipped part.
flat:
  link:
    waveform: {kind: ofdm, subcarriers: 32, symbols: 6, cyclic_prefix: 4}
    pilots: {kind: block, size: 2}
    modulation: 16qam
    antennas: {tx: 2, rx: 2}
    channel: rayleigh
  receivers: {zf: zf, lmmse: lmmse, sphere: sphere, ls: {kind: lmmse, csi: ls}}
  sweep: {snr_db: [5, 15]}
weighted:
  link:
    waveform: {kind: ofdm, subcarriers: 16, symbols: 2, cyclic_prefix: 0}
    channel: rayleigh
  receivers: {zf: {kind: zf, csi: perfect}}
  sweep: {snr_db: [10]}
  sampling: importance
coded:
  link:
    waveform: {kind: ofdm, subcarriers: 64, symbols: 8, cyclic_prefix: 0}
    channel: awgn
    code: {kind: ldpc, rate: 0.5, length: 256}
  receivers: {zf: {kind: zf, csi: perfect}}
  sweep: {snr_db: [1]}
moving:
  link:
    waveform: {kind: ofdm, subcarriers: 256, cyclic_prefix: 20, subcarrier_spacing: 30 kHz}
    pilots: scattered
    modulation: 16qam
    antennas: {tx: 2, rx: 4}
    channel: {kind: cdl, profile: C, delay_spread: 100 ns, carrier: 3.5 GHz, speed: 60 km/h}
    amplifier: {kind: rapp, backoff_db: 6}
  receivers:
    lmmse: lmmse
    taps-dd: {kind: lmmse, csi: taps-dd}
    rls: {kind: lmmse, csi: rls}
    rc: {kind: rc, link: {pilots: {kind: block, size: 4}}}
  sweep: {snr_db: [12]}
downlink:
  link:
    waveform: {kind: ofdm, subcarriers: 128, symbols: 6, cyclic_prefix: 24}
    pilots: {kind: block, size: 2}
    antennas: {tx: 4, users: 2, rx: 1}
    direction: downlink
    precoding: bd
    channel: {kind: umi, carrier: 2.5 GHz}
  receivers: {lmmse: lmmse}
  sweep: {snr_db: [0]}
otfs:
  link:
    waveform: {kind: otfs, subcarriers: 128, symbols: 8, cyclic_prefix: 16}
    pilots: {kind: block, size: 24}
    channel: {kind: tdl, profile: A, delay_spread: 30 ns, carrier: 4 GHz, speed: 150 km/h}
  receivers: {lmmse: lmmse, lsmr: lsmr, rc2d: rc2d}
  sweep: {snr_db: [6]}
