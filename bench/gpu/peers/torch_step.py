"""A training step in PyTorch, in a CUDA graph: torch_step.py CASE INPUTS DEVICE PRECISION PEER.

The peer `reference` gives only the loss and its gradients. On the CPU there is no graph.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import torch
from exchange import read, serve
from torch_bsde import FreeBsde
from torch_chain import ChainBsde
from torch_mixture import MixtureLikelihood
from torch_parts import Inputs, Objective


def objective_for(case: str, inputs: Inputs) -> Objective:
    if case == "train-chain":
        return ChainBsde(inputs)
    if case == "train-mixture":
        return MixtureLikelihood(inputs)
    return FreeBsde(case, inputs)


def training_step(
    objective: Objective, loss_of: Callable[..., torch.Tensor], inputs: Inputs, on_gpu: bool
) -> Callable[[], None]:
    weights = list(objective.weights.values())
    adam = torch.optim.Adam(weights, inputs.numbers["rate"], fused=True, capturable=on_gpu)

    def step() -> None:
        adam.zero_grad(set_to_none=True)
        loss_of(*objective.drawn_batch()).backward()
        if inputs.numbers["clip"] > 0:
            torch.nn.utils.clip_grad_norm_(weights, inputs.numbers["clip"])
        adam.step()

    return step


def captured(step: Callable[[], None]) -> Callable[[], None]:
    """`step` must outlive the result, since the graph holds only the addresses of its tensors."""
    for _ in range(3):  # Adam's moments and the libraries' workspaces must exist beforehand.
        step()
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph, stream=torch.cuda.current_stream()):
        step()
    replay: Callable[[], None] = graph.replay
    return replay


def require_update(step: Callable[[], None], weights: list[torch.Tensor]) -> None:
    """A graph that had lost its work would be very fast."""
    before = [weight.detach().clone() for weight in weights]
    step()
    if not all(weight.isfinite().all() for weight in weights):
        raise RuntimeError("a step has left weights that are not finite")
    if all(map(torch.equal, before, weights)):
        raise RuntimeError("a step has left the weights as they were")


def main(case: str, path: str, device: str, precision: str, peer: str) -> None:
    on_gpu = device == "cuda"
    if on_gpu:
        # Gradients are accumulated on the stream that first saw them, and the default one cannot be
        # captured.
        torch.cuda.set_stream(torch.cuda.Stream())
    torch.set_num_threads(1)
    torch.backends.cuda.matmul.allow_tf32 = torch.backends.cudnn.allow_tf32 = precision == "tf32"
    kind = torch.float64 if precision == "fp64" else torch.float32
    arrays, numbers = read(Path(path))
    tensors = {name: torch.tensor(own, dtype=kind, device=device) for name, own in arrays.items()}
    inputs = Inputs(tensors, numbers)
    objective = objective_for(case, inputs)
    loss_of = objective.loss
    if peer == "torch-compile-graph":
        loss_of = torch.compile(loss_of, dynamic=False)

    loss = loss_of(*objective.given_batch())
    loss.backward()
    answers = {name: own.grad.cpu().numpy().copy() for name, own in objective.weights.items()}
    answers["loss"] = [loss.item()]
    del loss
    step = training_step(objective, loss_of, inputs, on_gpu)
    work = step
    if peer != "reference":
        work = captured(step) if on_gpu else step
        require_update(work, list(objective.weights.values()))
    serve(answers, work, torch.cuda.synchronize if on_gpu else lambda: None)


if __name__ == "__main__":
    main(*sys.argv[1:])
