description: >-
  The set-up of MATLAB's example "NR PDSCH Throughput": two layers of 16-QAM from 8 antennas into 2,
  in CDL-C, with 16 HARQ processes and the wideband SVD of the slot before.
link:
  waveform: {kind: nr, resource_blocks: 51, subcarrier_spacing: 30 kHz}
  pilots: {kind: dmrs, pdsch: true, type: 2, additional_position: 2, cdm_groups: 1}
  code: {kind: nr, mcs: 13, decoder: min-sum, iterations: 6}  # 16-QAM at a rate of 490/1024
  direction: downlink
  antennas:
    tx: {rows: 2, columns: 2, polarization: dual, pattern: "38.901"}
    rx: {polarization: dual}
  streams: 2
  precoding: {kind: svd, csi: perfect, delay: 0.5 ms}
  channel: {kind: cdl, profile: C, delay_spread: 300 ns, doppler: 5 Hz, carrier: 4 GHz}
  harq: {transmissions: 4, processes: 16}
  sequence: {slots: 128}
sweep: {snr_db: [-5, 0, 5, 7.5, 10]}
receivers:
  Perfect CSI: {kind: lmmse, csi: perfect}
stop: {metric: bler, min_slots: 16, max_slots: 16}
