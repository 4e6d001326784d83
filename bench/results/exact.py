"""The trained filters against the grid filter and the Kalman filter."""

import asyncio

from lab import Lab, Model
from page import duration, fixed, number, short, table, with_error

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


async def evidence_error(lab: Lab, problem: str) -> str:
    chain = await trained(lab, problem, "logbsdef")
    data = await lab.simulate(problem, 40)
    tables = await asyncio.gather(
        lab.table("filter", chain.path, data), lab.table(f"filter {problem} --method kf", data)
    )
    ours, exact = (rows.groupby("sequence")["log_evidence"].last() for rows in tables)
    errors = (ours - exact).abs().to_numpy()
    return f"{number(errors.mean(), 2)} for `{problem}` ({number(errors.max(), 1)} at worst)"


async def linear(lab: Lab) -> str:
    usual = ["logbsdef", "mixture", "logbsdef-free"]
    gaussian = "enkf:density=gaussian"
    parts = await asyncio.gather(
        rows_of(lab, "ou-10-long", 40, [*usual, "logbsdef-lstm", "logdsf"], [gaussian]),
        rows_of(lab, "spring-mass-10", 200, [*usual, "logdsf"], [gaussian]),
        rows_of(lab, "ou-100", 20, usual, [gaussian, "latest"]),
        rows_of(lab, "spring-mass-100", 20, usual, [gaussian, "latest"]),
    )
    errors = [await evidence_error(lab, problem) for problem in ["ou-100", "spring-mass-100"]]
    return (
        f"{table(HEADER, (row for part in parts for row in part))}\n\n"
        "On 40 sequences, the chain's final log-evidence differs from the Kalman filter's on "
        f"average by {' and by '.join(errors)}."
    )
