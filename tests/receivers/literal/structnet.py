"""StructNet and its 2D attention in torch, equation by equation, one network after another."""

import numpy as np
import torch
from torch.nn import functional


def tensor(values, trained=False):
    return torch.tensor(np.array(values), requires_grad=trained)


def binary_classifier(parameters, inputs):
    """Two linear layers and tanh: [..., inputs] to the two classes' logits."""
    hidden, output, *biases = parameters
    hidden_bias, output_bias = biases or (None, None)
    return functional.linear(
        torch.tanh(functional.linear(inputs, hidden, hidden_bias)), output, output_bias
    )


def real(values):
    """f_R of section 3.2.2, on the last axis."""
    return torch.cat([values.real, values.imag], -1)


def attention_head(inputs, query, key, value):
    """Equations 3.1 and 3.2."""
    scores = (inputs @ query) @ (inputs @ key).transpose(-1, -2) / key.shape[-1] ** 0.5
    return torch.softmax(scores, -1) @ (inputs @ value)


def attention_2d(parameters, grid):
    """Figure 3.5 and the residual connection, for one group: complex [streams, symbols, group]."""
    parts = torch.view_as_real(grid)
    over_time = attention_head(parts.flatten(2), *parameters[:3]).reshape(parts.shape)
    swapped = parts.transpose(1, 2)
    over_frequency = attention_head(swapped.flatten(2), *parameters[3:6]).reshape(swapped.shape)
    heads = torch.cat([over_time, over_frequency.transpose(1, 2)], -1)
    return grid + torch.view_as_complex(heads @ parameters[6])


class LiteralAttention:
    def __init__(self, groups, group, learning_rate):
        self.groups = [[tensor(each, True) for each in parameters] for parameters in groups]
        self.group = group
        self.parameters = [each for parameters in self.groups for each in parameters]
        self.optimizer = torch.optim.Adam(self.parameters, learning_rate)

    def __call__(self, views):
        parts = zip(self.groups, views[:, 0].split(self.group, -1), strict=True)
        return torch.cat([attention_2d(*each) for each in parts], -1)[:, None]


class LiteralStructNet:
    """Starts from the weights `parameters` [networks, ...] and from `channel`."""

    def __init__(self, settings, constellations, channel, parameters):
        self.settings, self.constellations = settings, constellations
        self.channel = tensor(channel, settings.learn_channel)
        self.networks = [[tensor(each, True) for each in own] for own in zip(*parameters)]  # noqa: B905
        self.parameters = [each for network in self.networks for each in network]
        self.optimizer = (
            torch.optim.Adam(self.parameters, settings.learning_rate)
            if settings.optimizer == "adam"
            else torch.optim.SGD(self.parameters, settings.learning_rate, settings.momentum)
        )

    def territories(self):
        """Each network, with its streams and subcarriers."""
        streams, _, subcarriers = self.channel.shape
        group = self.settings.group
        bands = [slice(first, first + group) for first in range(0, subcarriers, group)]
        owners = [slice(s, s + 1) for s in range(streams)]
        owners = owners if self.settings.classifier_per_stream else [slice(None)]
        places = [(owner, band) for owner in owners for band in bands]
        return zip(self.networks, places, strict=True)

    def on_axes(self, values):
        """[streams, ...] to [streams, axes, ...], in half steps, the axis asked about made real."""
        half_steps = tensor(np.float32([each.half_step for each in self.constellations]))
        values = values / half_steps.reshape(-1, *[1] * (values.ndim - 1))
        return torch.stack([values, -1j * values][: self.constellations[0].axes], 1)

    def loss(self, views, labels, weights):
        """Equation 3.11 and the attention loss. Also each channel entry's sum of squared shifts."""
        received = real(self.on_axes(views).movedim(2, -1))
        levels = self.on_axes(tensor(labels)).real.round()
        weights = tensor(np.broadcast_to(weights, levels.shape)).float()
        directions = real(self.channel.movedim(1, -1))[:, None, None]
        total, leverage = 0, torch.zeros(self.channel.shape[::2])
        for network, (owner, band) in self.territories():
            place = (owner, slice(None), slice(None), band)
            share = weights[place] / (2 * weights[place].count_nonzero()).clamp(min=1)
            for label in (+1, -1):
                shift = label - levels[place]
                inputs = received[place] + shift[..., None] * directions[place]
                log_probability = binary_classifier(network, inputs).log_softmax(-1)
                total = total - (share * log_probability[..., int(label > 0)]).sum()
                leverage[owner, band] += (share * shift**2).sum((1, 2))
        return total, leverage[:, None]

    def fit(self, views, labels, weights, epochs, attention=None):
        views = tensor(views)
        for _ in range(epochs):
            self.optimizer.zero_grad()
            seen = attention(views) if attention else views
            self.loss(seen.detach(), labels, weights)[0].backward(inputs=self.parameters)
            self.optimizer.step()
            others = [self.channel] * self.settings.learn_channel
            others += attention.parameters if attention else []
            if not others:
                continue
            for each in others:
                each.grad = None
            loss, leverage = self.loss(seen, labels, weights)
            loss.backward(inputs=others)
            if self.settings.learn_channel:
                step = self.settings.channel_learning_rate / leverage.clamp(min=1e-12)
                self.channel.data -= step * self.channel.grad
            if attention:
                attention.optimizer.step()

    @torch.no_grad()
    def probabilities(self, views):
        """Equations 3.9 and 3.10: for each stream, [axes, symbols, subcarriers, levels]."""
        received = real(self.on_axes(torch.as_tensor(views)).movedim(2, -1))
        directions = real(self.channel.movedim(1, -1))
        counts = [len(each.levels) for each in self.constellations]
        scores = [torch.zeros(*received.shape[1:4], count) for count in counts]
        for network, (owner, band) in self.territories():
            for stream in range(len(counts))[owner]:
                for level in range(1, counts[stream]):
                    shift = counts[stream] - 2 * level
                    inputs = received[stream, :, :, band] + shift * directions[stream, band]
                    minus, plus = binary_classifier(network, inputs).unbind(-1)
                    own = scores[stream][:, :, band]
                    own[..., level] = own[..., level - 1] + plus - minus
        return [each.softmax(-1).numpy() for each in scores]

    def decide(self, views):
        """The most probable symbols, and the probabilities of their levels."""
        probabilities = self.probabilities(views)
        pairs = zip(self.constellations, probabilities, strict=True)
        parts = np.stack([each.levels[p.argmax(-1)] for each, p in pairs])
        symbols = parts[:, 0] + (1j * parts[:, 1] if parts.shape[1] == 2 else 0j)
        return symbols.astype(np.complex64), np.stack([p.max(-1) for p in probabilities])
