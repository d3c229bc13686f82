# The prose of docs/studies.md. Read it again whenever the results change.
introduction: |
  # The papers, put to the test

  These are the experiments of Jiarui Xu's dissertation, *Towards NextG Receiver: Online Real-Time Machine
  Learning with Domain Knowledge for Wireless Communications*, and of Li, Xu, Zheng and Liu, *Real-Time Machine
  Learning for Multi-User Massive MIMO: Symbol Detection Using Multi-Mode StructNet*, at their full link sizes.
  Each is a shipped manifest. `make studies` runs them, resumably and in about two hours on two cores, and
  writes this page. A study that you have not run keeps its section. On a cluster, multiply all budgets:

  ```sh
  .venv/bin/python -m scripts.studies --address auto --scale 30   # or name some: otfs ce-qpsk
  ```

  **What a verdict means.** It is about this project's reading of each method, on Sionna's channels where the
  papers used QuaDRiGa, against baselines built as well as we could. It is no rerun of the authors' code. The
  receivers' pages list what had to be chosen. No setting was tuned on the measured slots.

  **Reading the tables.** One point against a claim [fails](claims.md#verdicts) it. So the last column counts its
  comparisons that hold / fail / are undecided. The intervals within a claim hold together at 95 %. A claim with
  the source *ours* sets the method against baselines that its paper does not have. Times are the lower quartile
  of a point's slots, on one core of the [benchmarks' machine](performance.md); the papers' are from other machines.

readme:  # its figure
  study: otfs-qpsk
  where: {variant: cp, receiver: [2D-RC, MPA, LMMSE, LMMSE periodic]}

families:
  otfs:
    title: 2D-RC on OTFS
    text: |
      [2D-RC](receivers/otfs.md) beats the model-based detectors at the lowest SNRs, where codes work. They pass it
      between 10 and 20 dB, where it meets an error floor that is mostly [its window's](#otfs-floor).
      The likely reason for the dissertation's other ordering is its channel estimate: with whole Doppler shifts
      (`LMMSE periodic`) the baseline has the higher floor. With the 4 × 14 window, random neurons add nothing
      to the linear readout (`no reservoir`). [Configured](receivers/weight-configuration.md) ones do, though mostly
      [not through the link's history](#otfs-history).
  rcstruct:
    title: RC-Struct
    text: |
      [RC-Struct](receivers/structnet.md) gains a few percent on RCNet throughout, and comes close to LMMSE without
      estimating a channel. It does not pass it. Its front end is a linear equalizer in all but name (`no reservoir` is as good),
      and at 5 km/h four pilot symbols bring LMMSE close to perfect CSI. Sphere decoding gains far more on these
      ill-conditioned channels. The dissertation finds it close to LMMSE, and puts that down to a poor channel estimate at low Eb/N0.
  attstructnet:
    title: RC-AttStructNet-DF
    text: |
      Decision feedback is what makes [this receiver](receivers/structnet.md) better than RC-Struct. On 64 antennas it
      also makes fewer errors than the dissertation's baselines at every point, though 20 slots do not decide them all.
      On 4×4 it is level with or ahead of `LMMSE pilots` at high Eb/N0, and behind the others. Its time-domain equalizer has an error floor on these
      ill-conditioned channels. Our interpolated estimate follows the Doppler spread that it measures, and has no such floor.
  multimode:
    title: Multi-Mode StructNet
    text: |
      Feedback lowers [MMRC](receivers/multi-mode.md)'s floor about tenfold at the highest SNRs, as the paper reports. StructNet then adds a few
      percent at most, not 3 dB: what the equalizer leaves is mostly noise, for which the nearest point is already the best decision.
      In the uplink, LMMSE with `taps-dd` stays far ahead of all learned receivers. These slots are dear and
      their errors very uneven, so many claims stay undecided at this budget.
  ce:
    title: StructNet-CE
    text: |
      [StructNet-CE](receivers/channel-estimation.md#structnet-ce) beats LS in QPSK, by much less than reported, and the mismatched
      ReEsNet at high Eb/N0. Three things keep it from the claimed margins. Its RLS forgets nothing, as in the dissertation, and so
      lags behind a moving channel. Training leaves the channel weights no better than their start. And our baselines are strong: LS-RLS starts from an LMMSE
      estimate and forgets, and the empirical LMMSE has the covariances of true channels.

studies:
  otfs-qpsk:
    text: |
      With perfect CSI, OTFS beats OFDM at every SNR. At 5 dB it loses more to its spike estimate than OFDM does to
      stairwise pilots, and the two draw level.
  otfs-16qam:
    text: |
      In 16-QAM, OTFS with LMMSE needs about 20 dB to pass OFDM. With perfect CSI it needs about 15 dB.
  otfs-bem:
    text: |
      BEM lowers the errors of all three detectors at every SNR. Where that stays undecided, a few slots hold all errors.
  otfs-coded:
    figures: [bler]
    text: |
      2D-RC does reach 10 % first, but by a fraction of a dB. The claimed 2 dB is about all that perfect CSI gains on the spike estimate.
  otfs-speed:
    text: |
      2D-RC's lead over 1D-RC does grow with speed. At 30 km/h, from 15 dB on, 1D-RC is the better one.
  otfs-floor:
    text: |
      The floor is nearly as high for a user who stands still. Twice the delay rows more than halve it. They cost a few
      percent at 10 dB, where the same pilots must fit more weights, and LMMSE stays ahead from 20 dB on.
  otfs-history:
    text: |
      With the window, an unrelated history gives three quarters of the gain or more. The dominant first tap makes the reservoir
      nearly a delay line whatever the history, and that reaches beyond the window. Without a window the
      link's own history matters: the unrelated one gives about a quarter of the gain.
  otfs-complexity:
    figures: [multiplications]
  otfs-reservoir-size:
    figures: [training_nmse, validation_nmse]
    x: neurons
  rcstruct-rank:
    figures: [ranks, condition]
  rcstruct-coded:
    text: |
      The figure shows the errors before decoding. No receiver lost a block. Adaptation changes the
      constellation here and not the code rate, which is low for this SNR.
  rcstruct-amplifier:
    text: |
      At 2 dB of back-off RC-Struct does beat sphere decoding, which takes the distortion for signal.
  attstructnet-4x4:
    timed:
      at: {ebn0_db: 15, modulation: 64qam}
      seconds: {LMMSE pilots: 0.12, LMMSE interpolated: 7.57, sphere interpolated: 152, RC-Struct: 18.3, RC-AttStructNet-DF: 29.6, MMNet: 3026}
  attstructnet-ablation:
    text: |
      The two verdicts against the added parts rest on differences of a few tenths of a percent: those parts change next to nothing.
      For attention that is largely built in. It decides one of the 16 data symbols, and its loss rejects few labels.
      The equalizer sets the floor, and neither a longer window nor faster forgetting removes it. The longer window is
      held back by the [delay search](receivers/reservoir.md#limits).
  attstructnet-scattered:
    text: |
      Part of the floor comes from the equalizer's length: a window of 128 samples lowers it by a quarter, although
      the [delay search](receivers/reservoir.md#limits) holds that window back.
  attstructnet-toy:
    figures: [ser]
    text: |
      "Comparable" is read as less than 20 % more errors. The link is [taken to be real](receivers/structnet.md#the-toy-study).
  attstructnet-wrong-labels:
    figures: [ser]
    text: |
      "Reasonably well" is read as less than twice the errors with right labels. The four-class network breaks down only
      once the right label is no longer much the likeliest.
  multimode-16qam:
    timed:
      at: {snr_db: 10}
      seconds: {LMMSE: 0.34, MMRC-DF: 981, Multi-Mode StructNet: 998, MMNet: 5682, MMNet-iid: 4917}
    text: |
      The standard reservoir is regularized here. Without that (`no ridge`) its 2,064 weights overfit 2,176 samples, and it falls behind MMRC as in the paper.
  multimode-qpsk:
    text: |
      At −5 dB feedback does harm: one bit in ten is wrong, and the readout learns from those too.
  multimode-amplifier:
    text: |
      Noise and the channel's motion outweigh the distortion at these SNRs, so there is little to compensate.
  multimode-confusion:
    figures: [confusion]
    text: |
      A neighbour is one step along one axis. The paper does not say whether its neighbours include the diagonal ones.
  multimode-label-errors:
    x: label_errors
  ce-qpsk:
    figures: [channel_nmse, ber]
    timed:
      at: {ebn0_db: 15}
      seconds: {LS: 0.0041, empirical LMMSE: 53.3, LS-RLS: 0.2, LS-RLS sphere: 3.57, ReEsNet: 0.0092, StructNet-CE: 40.2}
    text: |
      The empirical LMMSE's time here leaves out its covariances, which are measured once.
  ce-16qam:
    figures: [channel_nmse, ber]
    text: |
      In 16-QAM, StructNet-CE's estimate is no better than LS.
  ce-walking:
    figures: [channel_nmse, ber]
