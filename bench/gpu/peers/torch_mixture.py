"""The loss of the mixture filter on a lattice. See docs/methods.md."""

import math

import torch
from torch import Tensor
from torch.nn.functional import linear, rms_norm, silu
from torch_parts import Batch, Inputs, draw_columns


def unit_square(h: Tensor) -> Tensor:
    return rms_norm(h, h.shape[-1:], eps=1e-5)


def log_determinant(matrix: Tensor) -> Tensor:
    """Of matrices near the identity, which need no pivots. slogdet may wait for the device."""
    pivots = []
    while matrix.shape[-1] > 1:
        pivots.append(matrix[..., 0, 0])
        multiples = matrix[..., 1:, :1] / matrix[..., :1, :1]
        matrix = matrix[..., 1:, 1:] - multiples * matrix[..., :1, 1:]
    return torch.stack([*pivots, matrix[..., 0, 0]]).abs().log().sum(0)


def winding(couplings: Tensor) -> Tensor:
    """log |det(I − M)| for couplings […][band][d], where M is the product of the sites' companion
    matrices."""
    band = couplings.shape[-2]
    identity = torch.eye(band, dtype=couplings.dtype, device=couplings.device)
    first_rows = couplings.movedim(-1, 0).flatten(1, -2).unsqueeze(2)
    factors = torch.cat([first_rows, identity[:-1].expand(*first_rows.shape[:2], -1, -1)], 2)
    while len(factors) > 1:
        paired, odd = factors.split([len(factors) // 2 * 2, len(factors) % 2])
        earlier, later = paired.unflatten(0, (-1, 2)).unbind(1)
        factors = torch.cat([later @ earlier, odd]) if len(odd) else later @ earlier
    return log_determinant(identity - factors[0]).view(couplings.shape[:-2])


class MixtureLikelihood:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.weights = inputs.weights("value.")
        self._d, self._m = inputs.size("states"), inputs.size("observed")
        self._cells, self._components = inputs.size("cells"), inputs.size("components")
        self._band, self._reach = inputs.size("band"), inputs.size("reach")
        self._depth = inputs.size("depth")
        self._sensors = self._m // self._cells

    def given_batch(self) -> Batch:
        return (self._by_time(self._inputs.data("sequences")),)

    def drawn_batch(self) -> Batch:
        data = self._inputs.data
        drawn = self._by_time(draw_columns(data("sequence_pool"), data("sequences").shape[1]))
        observed = drawn[..., self._d :]
        observed.masked_fill_(torch.rand_like(observed) < self._inputs.numbers["missing"], math.nan)
        return (drawn,)

    def loss(self, *batch: Tensor) -> Tensor:
        (data,) = batch
        raw = data[..., self._d :].unflatten(2, (self._cells, -1))
        present, observed = raw.isfinite().to(raw.dtype), raw.nan_to_num(0)
        head = self._heads(observed, present)
        errors = present * (head[..., -self._sensors :] - observed)
        sums = errors.square().sum((2, 3)) / 2 - self._log_density(head, data[..., : self._d])
        return sums.mean() / self._d + math.log(2 * math.pi) / 2

    def _by_time(self, columns: Tensor) -> Tensor:
        """Standardised, as [times][sequences][states + observed]."""
        rows = columns.unflatten(0, (-1, self._d + self._m)).mT.contiguous()
        return (rows - self._inputs.data("pooled_mean")) / self._inputs.data("pooled_sd")

    def _dense(self, name: str, x: Tensor) -> Tensor:
        return linear(x, self.weights[f"value.{name}.weight"], self.weights[f"value.{name}.bias"])

    def _blocks(self, h: Tensor) -> Tensor:
        for block in range(self._depth):
            normed = unit_square(h)
            reach = range(-self._reach, self._reach + 1)
            taps = torch.cat([normed.roll(-tap, 1) if tap else normed for tap in reach], 2)
            gate, value = self._dense(f"block.{block}.widen", taps).chunk(2, 2)
            h = h + self._dense(f"block.{block}.narrow", silu(gate) * value)
        return unit_square(h)

    def _heads(self, observed: Tensor, present: Tensor) -> Tensor:
        """From [times][sequences][cells][sensors] to [times][sequences][cells][head rows]."""
        parts = ("logit", "mean", "other")
        bias = torch.cat([self.weights[f"value.head.{part}_bias"] for part in parts])
        zero = torch.zeros_like(observed[0, ..., :1])
        inputs = torch.cat([zero.expand(-1, -1, 3 * self._sensors), zero + 1], 2)
        carried, heads = None, []
        for seen, marks in zip(observed, present, strict=True):
            h = self._dense("input", inputs)
            carried = self._blocks(h if carried is None else h + carried)
            heads.append(linear(carried, self.weights["value.head.weight"], bias))
            innovation = seen - heads[-1][..., -self._sensors :]
            inputs = torch.cat([seen, marks * innovation, marks, zero], 2)
        return torch.stack(heads)

    def _log_density(self, head: Tensor, states: Tensor) -> Tensor:
        """But for its constant."""
        count, band = self._components, self._band
        rows = head[..., count : -self._sensors].unflatten(3, (-1, self._d // self._cells))
        by_site = rows.transpose(2, 3).flatten(3)
        means, sharpness, couplings = by_site.split([count, count, count * band], 2)
        couplings = couplings.unflatten(2, (count, band))
        deviations = states.unsqueeze(2) - means
        ring = torch.cat([deviations[..., -band:], deviations], 3)
        earlier = ring.unfold(3, self._d, 1)[:, :, :, :-1].flip(3)
        z = sharpness.exp() * (deviations - (couplings * earlier).sum(3))
        log_weights = head[..., :count].sum(2).log_softmax(2)
        return (log_weights + (sharpness - z.square() / 2).sum(3) + winding(couplings)).logsumexp(2)
