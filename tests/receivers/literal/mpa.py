"""Message passing node by node, with a probability for every point on every edge.

Raviteja, Phan, Hong and Viterbo, "Interference Cancellation and Iterative Detection for Orthogonal
Time Frequency Space Modulation", algorithm 1.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.special import softmax


def mpa(matrix, received, points, noise_variance, iterations, damping):
    """The probabilities [symbols, points] of x in `received` = `matrix` · x + noise."""
    edges = coo_array(matrix)
    gains, (echo_of, symbol_of) = edges.data, edges.coords
    by_echo, by_symbol = (
        np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
        for owner in (echo_of, symbol_of)
    )
    messages = np.full((len(gains), len(points)), 1 / len(points))
    mean, variance = np.zeros(len(gains), complex), np.zeros(len(gains))
    most_settled = -1
    for _ in range(iterations):
        for own in by_echo:
            means = messages[own] @ points * gains[own]
            variances = messages[own] @ abs(points) ** 2 * abs(gains[own]) ** 2 - abs(means) ** 2
            mean[own] = means.sum() - means
            variance[own] = variances.sum() - variances + noise_variance
        probabilities = np.zeros((len(by_symbol), len(points)))
        for symbol, own in enumerate(by_symbol):
            error = (received[echo_of[own]] - mean[own])[:, None] - np.outer(gains[own], points)
            evidence = -(abs(error) ** 2) / variance[own, None]
            fresh = softmax(evidence.sum(axis=0) - evidence, axis=1)
            messages[own] = damping * fresh + (1 - damping) * messages[own]
            probabilities[symbol] = softmax(evidence.sum(axis=0))
        settled = np.mean(probabilities.max(axis=1) >= 0.99)
        if settled >= most_settled:
            most_settled, best = settled, probabilities
        if settled == 1 or settled < most_settled - 0.2:
            break
    return best
