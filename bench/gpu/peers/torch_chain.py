"""The loss of LogBSDEF with a chain of conditionals, on a Lorenz-96 ring. See docs/chain.md."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad
from torch_parts import Batch, Inputs, Networks, draw_indices, lorenz96

FARTHEST = 20  # In deviations of the forecast.


def gather(values: Tensor, table: Tensor) -> Tensor:
    """Along the last axis. The table counts from one, and has zero for an absent entry."""
    return pad(values, (1, 0)).index_select(-1, table.flatten()).unflatten(-1, table.shape)


class ChainBsde:
    """Arrays are [groups][sites][samples of a group][…], so a site's samples share a context."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.weights = inputs.weights("value.") | inputs.weights("gradient.")
        self._encoder = Networks(self.weights, "value.encoder.")
        self._conditional = Networks(self.weights, "value.conditional.")
        self._controls = Networks(self.weights, "gradient.")
        self._encoder_rows, self._predecessors, neighbours = (
            inputs.data(name).t().contiguous().long() + 1
            for name in ("encoder_rows", "predecessors", "neighbours")
        )
        self._d, self._slots = self._predecessors.shape
        sites = torch.arange(1, self._d + 1, device=neighbours.device).unsqueeze(1)
        self._surroundings = torch.cat([sites, neighbours], 1)
        self._lower, self._upper = inputs.data("bounds").t().contiguous()
        self._tau = inputs.numbers["substep"]
        self._regression_row = inputs.size("regression_row")
        self._substep_row = inputs.size("substep_row")
        self._groups = inputs.data("sequences").shape[1]

    def given_batch(self) -> Batch:
        data = self._inputs.data
        starts = data("starts").t().unflatten(0, (self._groups, -1))
        normals = data("normals").mT.unflatten(1, (self._groups, -1))
        return data("sequences").t().contiguous(), starts.contiguous(), normals.contiguous()

    def drawn_batch(self) -> Batch:
        data = self._inputs.data
        substeps, d, samples = data("normals").shape
        size = samples // self._groups
        pool = data("start_pool").unflatten(1, (-1, d + 1))
        records = draw_indices(pool, 0, self._groups)
        entries = draw_indices(pool, 1, samples).view(self._groups, size)
        return (
            data("sequence_pool")[records],
            pool[records.unsqueeze(1), entries],
            torch.randn(substeps, self._groups, size, d, device=pool.device),
        )

    def loss(self, *batch: Tensor) -> Tensor:
        summary, starts, normals = batch
        d, substeps = self._d, len(normals)
        increments = math.sqrt(self._tau) * normals
        x, middles = self._confined(starts[..., :d]), []
        for increment in increments:
            middles.append(self._confined(self._half_drift(x) + increment))
            x = self._half_drift(middles[-1])

        encoded = self._encoder(gather(summary, self._encoder_rows).flatten(0, 1).unsqueeze(0))[0]
        context = encoded[:, : -self._slots]
        energy = self._energy(x, summary, context, encoded[:, -self._slots :])

        moments = summary[:, self._substep_row :].unflatten(1, (2, substeps, 1, d))
        means, scales = moments.permute(1, 2, 0, 3, 4)
        standard = ((torch.stack(middles) - means) * scales).clamp(-FARTHEST, FARTHEST)
        around = gather(standard, self._surroundings).transpose(2, 3).flatten(1, 3)
        w = self._controls(around, context).view(substeps, self._groups, d, -1).mT * scales
        gains = (w * (increments - self._tau / 2 * w)).sum((0, 3))
        y = starts[..., d] + gains - substeps * self._tau * d
        return (energy - y).square().mean()

    def _confined(self, x: Tensor) -> Tensor:
        return x.clamp(self._lower, self._upper)

    def _half_drift(self, x: Tensor) -> Tensor:
        h = self._tau / 2
        k1 = lorenz96(x)
        k2 = lorenz96(torch.add(x, k1, alpha=h / 2))
        k3 = lorenz96(torch.add(x, k2, alpha=h / 2))
        k4 = lorenz96(torch.add(x, k3, alpha=h))
        return self._confined(torch.add(x, torch.add(k1 + k4, k2 + k3, alpha=2), alpha=h / 6))

    def _energy(self, x: Tensor, summary: Tensor, context: Tensor, corrections: Tensor) -> Tensor:
        d, slots = self._d, self._slots
        means, scales = summary[:, None, :d], summary[:, None, d : 2 * d]
        standard = ((x - means) * scales).clamp(-FARTHEST, FARTHEST)
        earlier = gather(standard, self._predecessors).transpose(1, 2)
        head = self._conditional(earlier.flatten(0, 2).unsqueeze(0), context)
        shift, log_spread, logits = head.view(*earlier.shape[:3], 3, -1).unbind(3)

        rows = summary[:, self._regression_row : self._regression_row + (slots + 1) * d]
        regression = rows.unflatten(1, (slots + 1, d)).mT.unsqueeze(2)
        coefficients = regression[..., :slots] + corrections.view(self._groups, d, 1, slots)
        log_width = regression[..., slots:]
        mean = log_width.exp() * shift - (coefficients * earlier).sum(3, keepdim=True)
        log_deviation = log_width + log_spread.clamp(-9, 1)
        distance = (standard.mT.unsqueeze(3) - mean) * (-log_deviation).exp()
        log_density = (logits.log_softmax(3) - log_deviation - distance.square() / 2).logsumexp(3)
        return d / 2 * math.log(2 * math.pi) - scales.log().sum(2) - log_density.sum(1)
