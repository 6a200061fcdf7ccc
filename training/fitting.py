"""The network in PyTorch, and its fit to the examples. `prior/network.py` is the same network."""

import math
from collections.abc import Iterator

import numpy as np
import torch

from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.prior import network
from chaintree.learn.series.prior.network import (
    CANDIDATES,
    DECODER,
    FIRST_QUANTILE,
    GATE,
    LARGEST_LOG_SCALE,
    LAYERS,
    LOG_SCALE,
    MEAN,
    OUTPUTS,
    QUANTILES,
)
from training.examples import Examples

BATCH = 1024  # origins
MATRIX_RATE, BIAS_RATE, DECAY, MOMENTUM = 0.012, 0.003, 0.02, 0.95
WARM_UP = 0.02  # of the steps
# The mean's loss is squared up to this many spreads, and has this share beside the quantiles'.
SQUARED_UP_TO, MEAN_SHARE = 8.0, 0.03


class Network:
    def __init__(self) -> None:
        self.layers = [torch.nn.Linear(inputs, outputs) for inputs, outputs in LAYERS]
        self.levels = torch.tensor(QUANTILES)
        with torch.no_grad():  # it starts as the base forecast, with logistic errors
            self.layers[-1].weight.zero_()
            self.layers[-1].bias.zero_()
            self.layers[-1].bias[FIRST_QUANTILE:OUTPUTS] = 0.6 * torch.logit(self.levels)

    def forecast(self, origins: torch.Tensor, targets: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """The mean and the quantiles, in the targets' units."""
        layers, context = self.layers, self.layers[0](origins)
        for layer in layers[1:DECODER]:
            context = layer(context.relu_())
        hidden = layers[DECODER](targets) + context[:, None]
        for layer in layers[DECODER + 1 :]:
            hidden = layer(hidden.relu_())
        gates, log_scale, mean, quantiles, _ = hidden.tensor_split(
            [LOG_SCALE, MEAN, FIRST_QUANTILE, OUTPUTS], -1
        )
        squashed = targets[..., :CANDIDATES]
        candidates = (
            squashed.abs().mul_(0.25).add_(1).square_().square_().sub_(1).copysign_(squashed)
        )
        centre = GATE * (gates * candidates).sum(-1, keepdim=True)
        scale = log_scale.clamp(-LARGEST_LOG_SCALE, LARGEST_LOG_SCALE).exp()
        return centre + scale * mean, centre + scale * quantiles

    def loss(
        self, origins: torch.Tensor, targets: torch.Tensor, labels: torch.Tensor
    ) -> torch.Tensor:
        mean, quantiles = self.forecast(origins, targets)
        is_known, labels = ~labels.isnan()[..., None], labels.nan_to_num()[..., None]
        spread = (quantiles - mean).detach().abs().mean(-1, keepdim=True) + 0.05
        errors = labels - quantiles
        pinball = (errors * (self.levels - (errors < 0).float())).mean(-1, keepdim=True)
        missed = (labels - mean) / spread
        huber = torch.nn.functional.huber_loss(
            missed, torch.zeros_like(missed), "none", SQUARED_UP_TO
        )
        # Wide forecasts would drown the rest. A weight that is blind to the label biases nothing.
        weights = is_known / (0.3 + spread).sqrt()
        return (weights * (pinball + MEAN_SHARE * spread * huber)).mean()

    def weights(self) -> Floats:
        parts = [
            (layer.weight.detach().numpy(), layer.bias.detach().numpy()) for layer in self.layers
        ]
        return network.packed(parts)


def fit(model: Network, examples: Examples, epochs: int) -> Iterator[float]:
    """Yields each epoch's mean loss. Hidden matrices take Muon's steps (Jordan et al., 2024)."""
    data = [torch.from_numpy(part) for part in examples]
    matrices = [layer.weight for layer in model.layers[:-1]]
    others = [*(layer.bias for layer in model.layers), model.layers[-1].weight]
    adam = torch.optim.Adam(others, BIAS_RATE, (0.9, 0.98))
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    step, steps = 0, epochs * (len(data[0]) // BATCH)
    for _ in range(epochs):
        losses = []
        for batch in torch.randperm(len(data[0])).split(BATCH)[: steps // epochs]:
            step += 1
            pace = min(step / steps / WARM_UP, 1.01 - step / steps)
            loss = model.loss(*(part.index_select(0, batch).float() for part in data))
            torch.autograd.backward(loss)
            torch.nn.utils.clip_grad_norm_([*matrices, *others], 0.5)
            adam.param_groups[0]["lr"] = pace * BIAS_RATE
            adam.step()
            adam.zero_grad()
            _muon_step(matrices, momenta, pace * MATRIX_RATE)
            losses.append(loss.item())
        yield float(np.mean(losses))


def _muon_step(matrices: list[torch.Tensor], momenta: list[torch.Tensor], rate: float) -> None:
    """PyTorch's own works in bfloat16, which most processors only emulate."""
    with torch.no_grad():
        for matrix, momentum in zip(matrices, momenta, strict=True):
            momentum.mul_(MOMENTUM).add_(matrix.grad)
            direction = _orthogonalised(matrix.grad + MOMENTUM * momentum)
            size = math.sqrt(max(len(matrix) / matrix.shape[1], 1))
            matrix.mul_(1 - rate * DECAY).sub_(direction, alpha=rate * size)
            matrix.grad = None


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Roughly, by the authors' Newton-Schulz iteration."""
    is_tall = len(matrix) > matrix.shape[1]
    x = (matrix.T if is_tall else matrix) / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if is_tall else x
