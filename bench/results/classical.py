"""The classical filters and smoothers."""

import asyncio
import sys
from pathlib import Path

import numpy as np
from lab import Lab
from page import number, table, with_error
from rings import ring

BENCH = Path(__file__).resolve().parent.parent


async def convergence(lab: Lab) -> str:
    keys, sizes = ["pf:particles", "enkf:members"], [100, 1000, 10_000]
    methods = " ".join(f"--method {key}={size}" for key in keys for size in sizes)
    scores = await lab.evaluate(f"ou-1 --set evaluate.samples=1 {methods}", 200)
    return table(
        ["Size", *(f"{size:,}" for size in sizes)],
        ([f"`{key}`", *(with_error(scores[f"{key}={n}", "FME"]) for n in sizes)] for key in keys),
    )


async def step_size(lab: Lab) -> str:
    methods = [
        f"enkf:density=gaussian{steps}"
        for steps in ["", ",time.scheme=srk4,substeps=4", ",substeps=64", ",substeps=1,clamp=500"]
    ]
    options = " ".join(f"--method {method}" for method in methods)
    scores = await lab.evaluate(f"{ring(100)} {options}", 40)
    return table(["`--method`", "MAE"], ([f"`{m}`", with_error(scores[m, "MAE"])] for m in methods))


async def particle_smoother(lab: Lab) -> str:
    data = await lab.simulate(f"bistable --set time.count={20 if lab.trial else 1000}", 1)
    methods = ["grid", "pf:particles=1000", "pf:particles=10000"]
    exact, *others = await asyncio.gather(
        *(lab.table(f"smooth bistable --method {method}", data) for method in methods)
    )
    rows = []
    for method, found in zip(methods[1:], others, strict=True):
        squares = ((found["mean_x1"] - exact["mean_x1"]) / exact["sd_x1"]).to_numpy() ** 2
        cells = [number(np.sqrt(part.mean()), 3) for part in (squares, squares[:100])]
        rows.append([f"`{method}`", *cells])
    return table(["`--method`", "All rows", "The first hundred"], rows)


async def guided_particles(lab: Lab) -> str:
    runs = "2" if lab.trial else "48"
    return (await lab.run(sys.executable, BENCH / "guided_evidence.py", runs)).output.strip()
