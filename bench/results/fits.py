"""Fits of public data, which the benchmark's peers carry, and the coverage of their intervals."""

import sys
from pathlib import Path

import pandas as pd
from lab import Lab, Run, Score
from page import duration, number, short, significant, table

BENCH = Path(__file__).resolve().parent.parent
NILE = """
model = {states = ["level"], drift = 0, diffusion = "sqrt(q)"}
parameters = {q = 14690, r = 1510}
fit = {q.lower = 0, r.lower = 0}
prior = {mean = 0, variance = 1e6}
observation = {names = ["volume"], function = "level", variance = "r"}
time = {column = "year", start = 1871, step = 1}
"""


def estimates_of(run: Run, others: dict[str, str], source: str, digits: int) -> str:
    found = pd.read_csv(run.folder / "estimates.csv", index_col=0)
    scores = {
        name: Score(*found.loc[[name], ["estimate", "stderr"]].to_numpy()[0])
        for name in [*others, "log_evidence"]
    }
    evidence = number(scores.pop("log_evidence").value, 2)
    cells = [
        f"{short(own, digits)} ± {significant(own.error, digits - 2)}" for own in scores.values()
    ]
    rows = [["`ddf fit`", *cells], [source, *others.values()]]
    return (
        f"{table(['', *(f'`{name}`' for name in others)], rows)}\n\n"
        f"It takes {duration(run.seconds)}, and reaches a log-likelihood of {evidence}."
    )


async def nile(lab: Lab) -> str:
    code = "from statsmodels.datasets import nile; nile.load().data.to_csv('nile.csv', index=False)"
    folder = (await lab.run(lab.data_python, "-c", code)).folder
    (folder / "nile.toml").write_text(NILE)
    run = await lab.ddf("fit --out .", folder / "nile.toml", folder / "nile.csv")
    return estimates_of(run, {"r": "15,109 ± 3,150", "q": "1,463.3 ± 1,280"}, "statsmodels", 5)


async def dacca(lab: Lab) -> str:
    published = {"recovery": 20.8, "fatality": 0.06, "sigma": 3.13, "tau": 0.23}
    code = (
        f"import sys; sys.path.append({str(BENCH / 'peer')!r}); import pypomp, pypomp_dacca; "
        "pypomp_dacca.write_tables(pypomp.models.dhaka())"
    )
    folder = (await lab.run(lab.data_python, "-B", "-c", code)).folder
    (folder / "dacca.toml").write_text((BENCH.parent / "examples/dacca.toml").read_text())
    start = ",".join(f"{name}={1.3 * value:.4g}" for name, value in published.items())
    run = await lab.ddf(
        f"fit --set parameters={{{start}}} --method pf:particles={200 if lab.trial else 10_000}",
        *(folder / "dacca.toml", folder / "deaths.csv", "--out", "."),
    )
    return estimates_of(run, {k: str(v) for k, v in published.items()}, "King and others", 4)


async def coverage(lab: Lab) -> str:
    run = await lab.run(sys.executable, BENCH / "fit_coverage.py", str(lab.count(200)))
    return run.output.strip()
