"""The paper's Lorenz-96 problems, against the ensemble Kalman filter."""

import asyncio

import numpy as np
import pandas as pd
from lab import Lab, Model, Score, Scores
from page import duration, fixed, number, short, table, with_error

ENKF = "enkf:density=gaussian"
FEW_STEPS = "time.scheme=srk4,substeps=4"
# At a hundred sites, on seed 7: the cheapest that matched it, and the best square-root filter.
TUNED = [
    f"{ENKF},members=2e3,localization=30,{FEW_STEPS}",
    f"letkf:members=200,localization=8,rotate=false,{FEW_STEPS}",
]
LOCAL = f"{ENKF},members=1e3,localization=20"
HEADER = ["d", "Method", "Training", "MAE", "Over the EnKF's, %", "NLL", "Coverage, %", "ESS"]
PAPERS_MAE = {4: "3.36", 10: "15.0", 20: "22.2", 40: "31.7", 100: "50.6"}


def ring(sites: int) -> str:
    return f"lorenz96-{sites} --set observation.variance=4"


async def mixture(lab: Lab, sites: int) -> Model:
    return await lab.train(f"{ring(sites)} --method mixture --set network.smoother=false")


async def chain(lab: Lab, sites: int) -> Model:
    """Presets of twenty sites or more train on the same ring, so one model serves them all."""
    return await lab.train(ring(40 if sites >= 20 else sites))


async def scored(
    lab: Lab, sites: int, sequences: int, models: dict[str, Model], baselines: list[str]
) -> Scores:
    """Paired with the first baseline."""
    methods = " ".join(f"--method {baseline}" for baseline in baselines)
    return await lab.evaluate(
        f"--set model.dimension={sites} --set reference.method=none {methods} "
        f"--set evaluate.versus={baselines[0]}",
        sequences,
        models,
    )


async def rows_of(
    lab: Lab, sites: int, sequences: int, models: dict[str, Model], baselines: list[str]
) -> list[list[str]]:
    scores = await scored(lab, sites, sequences, models, baselines)
    return [
        [
            f"{sites:,}" if place == 0 else "",
            f"`{method}`",
            duration(models[method].seconds) if method in models else "",
            with_error(scores[method, "MAE"]),
            "" if method == baselines[0] else with_error(scores[method, "dMAE"]),
            short(scores[method, "NLL"], 3),
            fixed(scores[method, "coverage"]),
            fixed(scores.get(method, "ESS"), 0),
            duration(scores[method, "seconds"].value),
        ]
        for place, method in enumerate([*models, *baselines])
    ]


async def ours(lab: Lab, sites: int) -> list[list[str]]:
    trainings = {"mixture": mixture(lab, min(sites, 100))}
    if sites > 4:
        trainings["logbsdef"] = chain(lab, sites)
    if sites == 10:
        trainings["logbsdef-mean"] = lab.train(f"{ring(sites)} --set train.loss=mean")
    models = dict(zip(trainings, await asyncio.gather(*trainings.values()), strict=True))
    if sites > 100:
        return await rows_of(lab, sites, 20, models, [LOCAL])
    return await rows_of(lab, sites, 200, models, [ENKF, *(TUNED if sites == 100 else [])])


async def lorenz96(lab: Lab) -> str:
    parts = await asyncio.gather(*(ours(lab, sites) for sites in [40, 4, 10, 20, 100, 1000]))
    parts.insert(3, parts.pop(0))  # It went first for its long training.
    return table([*HEADER, "A sequence"], (row for part in parts for row in part))


async def free_row(lab: Lab, sites: int) -> list[str]:
    model = await lab.train(f"{ring(sites)} --set network.form=free")
    sequences = 200 if sites <= 20 else 20
    baselines = [ENKF, "latest:enkf.members=1e3", "ekf"]
    try:
        scores = await scored(lab, sites, sequences, {"free": model}, baselines)
    except RuntimeError as failure:
        if "error: ekf: sequence" not in str(failure):
            raise
        scores = await scored(lab, sites, sequences, {"free": model}, baselines[:-1])
    cells = [
        f"{short(scores[method, 'MAE'], 3)} / {short(scores[method, 'NLL'], 3)}"
        if scores.get(method, "MAE")
        else "breaks down"
        for method in ["free", *baselines, "prior"]
    ]
    ess = fixed(scores["free", "ESS"], 0)
    return [f"{sites}, {sequences}", duration(model.seconds), ess, PAPERS_MAE[sites], *cells]


async def free_networks(lab: Lab) -> str:
    header = ["d", "Training", "ESS", "Paper's MAE", "`logbsdef`", "EnKF", "`latest`", "EKF"]
    rows = await asyncio.gather(*(free_row(lab, sites) for sites in PAPERS_MAE))
    return table([*header, "`prior`"], rows)


def mean_of(values: "pd.Series[float]", unit: float = 1) -> Score:
    return Score(values.mean() / unit, float(np.std(values, ddof=1)) / len(values) ** 0.5 / unit)


async def smoothing(lab: Lab) -> str:
    model = await lab.train(f"{ring(40)} --method mixture")
    path = await lab.simulate(ring(40), 200)
    jobs = {
        "`enkf`'s smoother": lab.table("smooth --method enkf", model.path, path),
        "`mixture`'s smoother": lab.table("smooth", model.path, path),
        "`mixture`'s filter": lab.table("filter", model.path, path),
    }
    data = pd.read_csv(path)
    distances = []
    rows: list[list[str]] = []
    for name, found in zip(jobs, await asyncio.gather(*jobs.values()), strict=True):
        errors = found.filter(regex="^mean_").to_numpy() - data.filter(regex=r"^x\d").to_numpy()
        covered = 100 * np.mean(np.abs(errors) <= 1.645 * found.filter(regex="^sd_").to_numpy())
        own = pd.Series(np.linalg.norm(errors, axis=1)).groupby(data["sequence"]).mean()
        distances.append(own)
        excess = mean_of(own - distances[0], distances[0].mean() / 100)
        rows.append(
            [name, with_error(mean_of(own)), with_error(excess) if rows else "", number(covered, 1)]
        )
    header = [f"Training: {duration(model.seconds)}", "MAE", "Over the first, %", "Coverage, %"]
    return table(header, rows)
