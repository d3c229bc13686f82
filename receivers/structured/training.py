"""The size of a classifier, how it is trained, and when its training counts as diverged."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from channels.modulation import constellation
from channels.support.seeding import complex_normal
from channels.support.settings import Count, Settings, any_case
from receivers.learning.optimizers import Adam, Arrays, Sgd
from receivers.structured.classifier import Classifier, Labels

Optimizer = Literal["sgd", "adam"]


class TrainingSettings(Settings):
    """The defaults are those of dissertation section 2.5.1."""

    hidden_units: Count = Field(128, ge=1, le=4096)
    """Neurons in the classifier's hidden layer."""
    biases: bool = False
    """Whether the classifier's two layers have biases."""
    epochs: Count = Field(800, ge=0)
    """Steps of training on the pilots, each on all of them."""
    optimizer: Annotated[Optimizer, any_case(Optimizer)] = "sgd"
    """How the classifier is trained."""
    learning_rate: float = Field(0.01, gt=0)
    """The classifier's learning rate."""
    momentum: float = Field(0.001, ge=0, lt=1)
    """The momentum of `sgd`."""

    def optimizer_for(self, parameters: Arrays) -> Adam | Sgd:
        if self.optimizer == "adam":
            return Adam(parameters, self.learning_rate)
        return Sgd(parameters, self.learning_rate, self.momentum)


def check_convergence(before: float, after: float, values: Arrays) -> None:
    """Raises if training left `values` that are not finite, or a loss far above both its start and
    that of guessing."""
    if not (math.isfinite(after) and all(np.isfinite(each).all() for each in values)):
        cause = "its weights or inputs became NaN or infinite"
    elif after > 3 * max(before, math.log(2)):
        cause = f"its loss rose from {before:.3g} to {after:.3g}"
    else:
        return
    raise FloatingPointError(
        f"the classifier's training diverged: {cause}. Lower the receiver's learning rates."
    )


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
