"""What the PyTorch peers share. Nothing in a step may wait for the device or copy from the host."""

from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

Weights = dict[str, Tensor]
Batch = tuple[Tensor, ...]


@dataclass(frozen=True)
class Inputs:
    """ddf's weights as "value.…" and "gradient.…", and its pools and first batch as "data.…"."""

    tensors: dict[str, Tensor]
    numbers: dict[str, float]

    def data(self, name: str) -> Tensor:
        return self.tensors["data." + name]

    def size(self, name: str) -> int:
        return int(self.numbers[name])

    def weights(self, prefix: str, trained: bool = True) -> Weights:
        return {
            name: own.clone().requires_grad_(trained)
            for name, own in self.tensors.items()
            if name.startswith(prefix)
        }


class Objective(Protocol):
    weights: Weights

    def given_batch(self) -> Batch: ...
    def drawn_batch(self) -> Batch: ...
    def loss(self, *batch: Tensor) -> Tensor: ...


def draw_indices(pool: Tensor, axis: int, count: int) -> Tensor:
    return torch.randint(pool.shape[axis], (count,), device=pool.device)


def draw_columns(pool: Tensor, count: int) -> Tensor:
    return pool.index_select(1, draw_indices(pool, 1, count))


def lorenz96(x: Tensor) -> Tensor:
    """The drift, along the last axis."""
    ring = torch.cat([x[..., -2:], x, x[..., :1]], -1)
    return torch.addcmul(8 - x, ring[..., 3:] - ring[..., :-3], ring[..., 1:-2])


class Networks:
    """One or many ReLU networks of one shape, multiplied all at once."""

    def __init__(self, weights: Weights, prefix: str) -> None:
        self._layers: list[tuple[Tensor, Tensor, Tensor | None]] = []
        while (name := f"{prefix}layer.{len(self._layers)}.") + "weight" in weights:
            context = weights.get(name + "context_weight")
            self._layers.append((weights[name + "weight"], weights[name + "bias"], context))

    def __call__(self, x: Tensor, context: Tensor | None = None) -> Tensor:
        """`x` is [networks][samples][inputs], and `context` has a row for each group of samples."""
        count = len(x)
        for place, (own, biases, for_context) in enumerate(self._layers):
            weight = own.view(count, -1, own.shape[-1]).mT
            bias = biases.view(count, 1, -1)
            if for_context is None or context is None:
                x = torch.baddbmm(bias, x, weight)
            else:
                used = for_context.view(count, -1, for_context.shape[-1])[..., : context.shape[1]]
                by_group = torch.baddbmm(bias, context.expand(count, -1, -1), used.mT)
                by_sample = torch.bmm(x, weight).unflatten(1, (len(context), -1))
                x = (by_sample + by_group.unsqueeze(2)).flatten(1, 2)
            if place + 1 < len(self._layers):
                x = x.relu()
        return x
