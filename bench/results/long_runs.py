"""The two benchmarks of data assimilation."""

import asyncio
from dataclasses import dataclass

from lab import Lab
from page import duration, fixed, table, with_error

SEEDS = 3
LONGEST = 100_000


@dataclass(frozen=True)
class Benchmark:
    preset: str
    sequences: int
    spin_up: int
    published: dict[str, str]  # By the ensemble filter; the first is the one to beat.

    async def __call__(self, lab: Lab) -> str:
        training = f"{self.preset} --method mixture --set network.smoother=false --seed"
        trained = await asyncio.gather(*(lab.train(f"{training} {k}") for k in range(SEEDS)))
        models = {f"mixture-{seed}": model for seed, model in enumerate(trained)}
        versus = next(iter(self.published))
        methods = " ".join(f"--method {method}" for method in self.published)
        times = self.spin_up + (10 if lab.trial else 1000)
        longest = self.spin_up + (10 if lab.trial else LONGEST)
        scores, long = await asyncio.gather(
            lab.evaluate(
                f"{methods} --set evaluate.versus={versus} --set time.count={times}",
                self.sequences,
                models,
            ),
            lab.evaluate(f"--set time.count={longest}", 1, {"long": trained[0]}),
        )
        rows = [
            [
                f"`{method}`",
                with_error(scores[method, "RMSE"]),
                self.published.get(method, ""),
                "" if method == versus else with_error(scores[method, "dMAE"]),
                fixed(scores[method, "spread"], 2),
                fixed(scores[method, "CRPS"], 3),
                fixed(scores[method, "coverage"]),
                duration(scores[method, "seconds"].value / times),
            ]
            for method in [*models, *self.published]
        ]
        header = ["`--method`", "RMSE", "Published", f"Over `{versus}`, %", "Spread", "CRPS"]
        return (
            f"{table([*header, 'Coverage, %', 'A step'], rows)}\n\n"
            f"A training takes {duration(trained[0].seconds)}. Over {LONGEST:,} steps the first "
            f"mixture has an RMSE of {fixed(long['long', 'RMSE'], 3)} and covers "
            f"{fixed(long['long', 'coverage'])} %."
        )


sakov = Benchmark(
    "lorenz96-sakov",
    sequences=20,
    spin_up=400,
    published={
        "etkf:members=40": "",
        "etkf:members=24,inflation=1.02": "0.18",
        "letkf:members=20,localization=24": "",
        "letkf:members=7,inflation=1.05": "0.22",
        "enkf:members=40,inflation=1.06": "0.22",
    },
)
bach = Benchmark(
    "lorenz96-bach",
    sequences=40,
    spin_up=200,
    published={
        "letkf:members=100": "",
        "letkf:members=100,inflation=1.01,localization=6.5,rotate=false": "1.30",
        "etkf:members=200,confidence=0.5": "",
        "enkf:members=1000": "",
    },
)
