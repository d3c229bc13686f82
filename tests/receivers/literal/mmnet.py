"""MMNet for one subcarrier, layer by layer, in torch."""

import torch


def energy(values, dim=None):
    return (values.real**2 + values.imag**2).sum(dim)


def denoise(values, precision, levels):
    scores = -((values[..., None] - levels) ** 2) * precision[..., None]
    return torch.softmax(scores, dim=-1) @ levels


def layers(channel, received, noise_variance, gains, sharpness, levels):
    """Every layer's estimate [layers, streams, samples] for `received` [rx, samples].

    `gains` are complex matrices [layers, streams, rx], or in MMNet-iid real numbers [layers].
    `sharpness` is [layers, streams, 2], or [layers, 1, 1].
    """
    antennas, streams = channel.shape
    identity = torch.eye(streams)
    x, estimates = torch.zeros(streams, received.shape[1], dtype=channel.dtype), []
    for gain, factor in zip(gains, sharpness, strict=True):
        matrix = gain if gain.ndim else gain * channel.mH
        residual = received - channel @ x
        z = x + matrix @ residual
        excess = torch.relu(energy(residual, 0) - antennas * noise_variance) / energy(channel)
        variance = energy(identity - matrix @ channel) * excess + energy(matrix) * noise_variance
        precision = factor[..., None] ** 2 / (variance / streams + 1e-6)
        x = torch.complex(
            denoise(z.real, precision[:, 0], levels), denoise(z.imag, precision[:, -1], levels)
        )
        estimates.append(x)
    return torch.stack(estimates)


def loss(channel, received, noise_variance, gains, sharpness, levels, sent):
    estimates = layers(channel, received, noise_variance, gains, sharpness, levels)
    return energy(estimates - sent, 1).mean()


def train(channel, received, noise_variance, gains, sharpness, levels, sent, iterations):
    """Adam on `gains` and `sharpness`, in place."""
    optimizer = torch.optim.Adam([gains, sharpness], lr=0.001)
    for _ in range(iterations):
        optimizer.zero_grad()
        loss(channel, received, noise_variance, gains, sharpness, levels, sent).backward()
        optimizer.step()
