"""The trained filters against the grid filter and the Kalman filter."""

import asyncio

from lab import Lab, Model
from page import duration, fixed, short, table, with_error

FREE = "--set network.form=free"
SCHLOGL = "schlogl --set observation.variance=0.25"
TRAININGS = {
    "logbsdef": "",
    "bsdef": "--method bsdef",
    "logdsf": "--method logdsf",
    "dsf": "--method dsf",
    "mixture": "--method mixture --set network.smoother=false",
    "logbsdef-free": FREE,
    "logbsdef-lstm": f"{FREE} --set network.encoder=lstm",
}
PAPERS = ["logbsdef", "bsdef", "logdsf", "dsf"]
HEADER = ["Problem", "Method", "Training", "KLD", "FME", "rMAE, %", "Coverage, %", "ESS"]


async def trained(lab: Lab, problem: str, method: str) -> Model:
    return await lab.train(f"{problem} {TRAININGS[method]}")


async def rows_of(
    lab: Lab, problem: str, sequences: int, methods: list[str], baselines: list[str]
) -> list[list[str]]:
    models = await asyncio.gather(*(trained(lab, problem, method) for method in methods))
    labelled = dict(zip(methods, models, strict=True))
    options = " ".join(f"--method {baseline}" for baseline in baselines)
    scores = await lab.evaluate(options, sequences, labelled)
    return [
        [
            f"`{problem.split()[0]}`, {sequences:,}" if method == methods[0] else "",
            f"`{method}`",
            duration(labelled[method].seconds) if method in labelled else "",
            with_error(scores[method, "KLD"]),
            short(scores[method, "FME"]),
            fixed(scores[method, "rMAE"]),
            fixed(scores[method, "coverage"]),
            fixed(scores.get(method, "ESS"), 0),
        ]
        for method in [*methods, *baselines, "prior"]
    ]


async def one_state(lab: Lab) -> str:
    parts = await asyncio.gather(
        rows_of(lab, "bistable", 1000, [*PAPERS, "mixture"], ["enkf", "ekf"]),
        rows_of(lab, "ou-1", 200, PAPERS, ["enkf"]),
        rows_of(lab, SCHLOGL, 200, ["logbsdef", "mixture"], ["enkf", "ekf"]),
    )
    return table(HEADER, (row for part in parts for row in part))


async def linear(lab: Lab) -> str:
    usual = ["logbsdef", "mixture", "logbsdef-free"]
    gaussian = "enkf:density=gaussian"
    parts = await asyncio.gather(
        rows_of(lab, "ou-10-long", 40, [*usual, "logbsdef-lstm", "logdsf"], [gaussian]),
        rows_of(lab, "spring-mass-10", 200, [*usual, "logdsf"], [gaussian]),
        rows_of(lab, "ou-100", 20, usual, [gaussian, "latest"]),
        rows_of(lab, "spring-mass-100", 20, usual, [gaussian, "latest"]),
    )
    return table(HEADER, (row for part in parts for row in part))
