"""The size of a classifier, how it is trained, and when its training counts as diverged."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from channels.settings import Count, Settings, any_case
from receivers.structured.optimizers import Adam, Arrays, Sgd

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
