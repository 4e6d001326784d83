"""The loss of LogBSDEF with the paper's free networks. The models' diffusions are one."""

import math

import torch
from torch import Tensor
from torch_parts import Batch, Inputs, Networks, Weights, draw_columns, lorenz96


class Encoder:
    """Turns a history [times][groups][observed], newest first, into a row for each group.

    It is an LSTM if the weights have one, whose own parameters then take their place.
    """

    def __init__(self, weights: Weights, prefix: str) -> None:
        self._lstm = None
        layers = sum(name.startswith(prefix + "lstm.") for name in weights) // 3
        if layers == 0:
            return
        first = weights[prefix + "lstm.0.input_weight"]
        self._lstm = torch.nn.LSTM(
            first.shape[1], len(first) // 4, layers, device=first.device, dtype=first.dtype
        ).requires_grad_(False)
        for layer in range(layers):
            getattr(self._lstm, f"bias_hh_l{layer}").zero_()  # ddf has only one bias.
            for ours, theirs in zip(
                ("input_weight", "recurrent_weight", "bias"),
                ("weight_ih", "weight_hh", "bias_ih"),
                strict=True,
            ):
                name = f"{prefix}lstm.{layer}.{ours}"
                parameter = getattr(self._lstm, f"{theirs}_l{layer}").copy_(weights[name].detach())
                weights[name] = parameter.requires_grad_(weights[name].requires_grad)

    def __call__(self, history: Tensor) -> Tensor:
        if self._lstm is None:
            return history.transpose(0, 1).flatten(1)
        _, (output, memory) = self._lstm(
            torch.cat([torch.zeros_like(history[:1]), history.flip(0)])
        )
        return torch.cat([output[-1], memory[-1]], 1)


class Encoded:
    def __init__(self, weights: Weights, prefix: str) -> None:
        self._encoder = Encoder(weights, prefix)
        self._networks = Networks(weights, prefix)

    def __call__(self, x: Tensor, history: Tensor) -> Tensor:
        return self._networks(x, self._encoder(history))


class FreeBsde:
    def __init__(self, case: str, inputs: Inputs) -> None:
        self._case = case
        self._inputs = inputs
        self.weights = inputs.weights("value.") | inputs.weights("gradient.")
        self._frozen = Encoded(inputs.weights("value.", trained=False), "value.")
        self._value = Encoded(self.weights, "value.")
        self._controls = Encoded(self.weights, "gradient.")
        self._d, self._m = inputs.size("states"), inputs.size("observed")
        self._k = k = inputs.size("interval")
        self._tau, self._variance = inputs.numbers["substep"], inputs.numbers["variance"]
        self._centres = inputs.data("observation_mean")[:k].flip(0).unsqueeze(1)
        self._spreads = inputs.data("observation_sd")[:k].flip(0).unsqueeze(1)
        # The states' scaling passes from that of the interval's start to that of its end.
        mean, sd, substeps = (
            inputs.data("state_mean"),
            inputs.data("state_sd"),
            len(inputs.data("normals")),
        )
        shares = torch.arange(substeps + 1).to(mean).view(-1, 1, 1) / substeps
        self._mean = torch.lerp(mean[k], mean[k + 1], shares)
        self._sd = torch.lerp(sd[k], sd[k + 1], shares)

    def given_batch(self) -> Batch:
        data = self._inputs.data
        return (
            data("sequences"),
            data("starts"),
            data("normals").mT.clone(memory_format=torch.contiguous_format),
        )

    def drawn_batch(self) -> Batch:
        data = self._inputs.data
        substeps, d, samples = data("normals").shape
        return (
            draw_columns(data("sequence_pool"), data("sequences").shape[1]),
            draw_columns(data("start_pool"), samples),
            torch.randn(substeps, samples, d, device=self._mean.device),
        )

    def loss(self, *batch: Tensor) -> Tensor:
        sequences, starts, normals = batch
        increments = math.sqrt(self._tau) * normals
        path, drifts = [starts.t()], []
        for increment in increments:
            drifts.append(self._drift(path[-1]))
            path.append(torch.add(path[-1], drifts[-1], alpha=self._tau) + increment)
        points = torch.stack(path[:-1])

        observations = sequences[self._d + 1 :].unflatten(0, (self._k, self._m)).mT
        history = (observations - self._centres) / self._spreads
        y = self._value((points[:1] - self._mean[-1]) / self._sd[-1], history).flatten()
        w = self._controls((points - self._mean[:-1]) / self._sd[:-1], history) / self._sd[:-1]
        gains = w * (increments + self._tau * (0.5 * w + 2 * torch.stack(drifts)))
        y = y + gains.sum((0, 2)) + self._tau * self._potential(points)

        end = path[-1].unflatten(0, (sequences.shape[1], -1))
        every = self._d // self._m
        misfit = (end[..., every - 1 :: every] - observations[0].unsqueeze(1)).square().sum(-1)
        constant = self._m / 2 * math.log(2 * math.pi * self._variance) + sequences[self._d]
        known = self._frozen(((path[-1] - self._mean[0]) / self._sd[0]).unsqueeze(0), history[1:])
        target = known.flatten() + (misfit / (2 * self._variance) + constant.unsqueeze(1)).flatten()
        return (y - target).square().mean()

    def _drift(self, x: Tensor) -> Tensor:
        if self._case == "train-bistable":
            return 0.4 * x * (5 - x.square())
        return -x if self._case == "train-lstm" else lorenz96(x)

    def _potential(self, points: Tensor) -> Tensor | float:
        """−div μ, summed along each path."""
        if self._case == "train-bistable":
            return (1.2 * points.square() - 2).sum((0, 2))
        return float(len(points) * self._d)
