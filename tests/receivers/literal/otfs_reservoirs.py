"""1D-RC and 2D-RC for one antenna, equation by equation from dissertation chapter 4."""

import numpy as np


def activation(values):
    return np.tanh(values.real) + 1j * np.tanh(values.imag)


def rc2d(received, pilots, mask, weights, window, delay_forget, doppler_forget, compensated=0):
    """The output before quantization, and the training loss. Grids are [delay, Doppler]."""
    delays, dopplers = received.shape
    grid = received.astype(complex)
    for row in range(compensated):  # 4.16
        for k in range(dopplers):
            grid[row, k] *= np.exp(2j * np.pi * k / dopplers)

    rows, columns = delays + max(delay_forget), dopplers + max(doppler_forget)
    padding = [(window[0] - 1, max(delay_forget)), (window[1] - 1, max(doppler_forget))]
    padded = np.pad(grid, padding, mode="wrap")
    neurons = len(weights.delay)
    input_weights = weights.input.reshape(neurons, window[0] * window[1])
    state = np.zeros((rows + 1, columns + 1, neurons), complex)  # index −1 stays zero
    extended = np.zeros((rows, columns, window[0] * window[1] + neurons), complex)
    for m in range(rows):
        for n in range(columns):
            windowed = padded[m : m + window[0], n : n + window[1]][::-1, ::-1].ravel()
            state[m, n] = activation(  # 4.17
                input_weights @ windowed
                + weights.delay @ state[m - 1, n]
                + weights.diagonal @ state[m - 1, n - 1]
                + weights.doppler @ state[m, n - 1]
            )
            extended[m, n] = np.concatenate([windowed, state[m, n]])  # 4.19

    def train(down, right):
        truncated = extended[down : down + delays, right : right + dopplers]
        readout = pilots[mask] @ np.linalg.pinv(truncated[mask].T)  # 4.23
        loss = np.linalg.norm(readout @ truncated[mask].T - pilots[mask]) ** 2
        return loss, truncated, readout

    right = min(doppler_forget, key=lambda length: train(delay_forget[0], length)[0])  # 4.24
    loss, truncated, readout = min(
        (train(down, right) for down in delay_forget), key=lambda t: t[0]
    )
    return truncated @ readout, loss  # 4.25


def rc1d(blocks, pilots, rows, input_weights, recurrent_weights, reservoirs, forget):
    """The output grid [Doppler, delay] before quantization, and the training loss.

    `blocks` holds the received samples, a row for each prefix; `rows` are the pilots' delays.
    """
    symbols, delays = pilots.shape
    neurons, window = input_weights.shape
    sent = np.fft.ifft(pilots, axis=0, norm="ortho")
    state = np.zeros(neurons, complex)
    recent = np.zeros(window, complex)
    extended = np.zeros((symbols, delays + max(forget), window + neurons), complex)
    for symbol in range(symbols):
        block, start = divmod(symbol * delays, blocks.shape[1])
        for n in range(1 - window, delays + max(forget)):
            recent = np.concatenate([[blocks[block, (start + n) % blocks.shape[1]]], recent[:-1]])
            state = activation(input_weights @ recent + recurrent_weights @ state)  # 4.1
            if n >= 0:
                extended[symbol, n] = np.concatenate([recent, state])

    output, total = np.zeros((symbols, delays), complex), 0
    for share in np.array_split(range(symbols), reservoirs):
        target, trials = sent[share][:, rows].ravel(), []
        for length in forget:
            truncated = extended[share, length : length + delays]
            training = truncated[:, rows].reshape(len(target), -1).T
            readout = target @ np.linalg.pinv(training)  # 4.5
            trials.append((np.linalg.norm(readout @ training - target) ** 2, truncated, readout))
        loss, truncated, readout = min(trials, key=lambda trial: trial[0])  # 4.6
        output[share] = truncated @ readout  # 4.7
        total += loss
    return np.fft.fft(output, axis=0, norm="ortho"), total
