"""The classifier's starting weights, learned from artificial symbols without any channel."""

import numpy as np

from channels.modulation import constellation
from channels.seeding import complex_normal
from receivers.structured.classifier import Classifier, Labels
from receivers.structured.training import TrainingSettings, check_convergence

SYMBOLS = 2000
EBN0_DB = (0.0, 15.0)


def train_offline(settings: TrainingSettings, epochs: int, rng: np.random.Generator) -> Classifier:
    """One classifier that has learned the sign of the real part of noisy QPSK, each symbol at an
    Eb/N0 of its own. Dissertation sections 3.5.3 and 3.8.1."""
    qpsk = constellation("qpsk")
    sent = rng.choice(qpsk.points, SYMBOLS) / qpsk.half_step
    received = sent + complex_normal(rng, (SYMBOLS,)) * 10 ** (-rng.uniform(*EBN0_DB, SYMBOLS) / 20)
    inputs = np.stack([received.real, received.imag]).astype(np.float32)
    labels = Labels(np.sign(sent.real), np.ones(SYMBOLS, np.float32), np.array([0, SYMBOLS]))
    classifier = Classifier.random(rng, 1, 2, settings.hidden_units, settings.biases)
    optimizer = settings.optimizer_for(classifier.parameters)
    before = labels.loss(classifier.log_odds(inputs, labels.bounds))
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(epochs):
            optimizer.step(classifier.gradients(inputs, labels.bounds, labels.targets))
        after = labels.loss(classifier.log_odds(inputs, labels.bounds))
    check_convergence(before, after, classifier.parameters)
    return classifier
