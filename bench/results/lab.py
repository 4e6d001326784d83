"""Runs the program, one thread to a command, and keeps its answers until it is rebuilt."""

import asyncio
import hashlib
import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

# Training takes seed 0 unless told, and all tuning was done on seed 7.
SCORING_SEED = 2
TRIAL_SEQUENCES = 2
TRIAL_TRAINING = "--set train={steps=4,pool=64,laps=1}"


@dataclass(frozen=True)
class Run:
    folder: Path
    seconds: float  # of the processor
    output: str


@dataclass(frozen=True)
class Model:
    path: Path
    seconds: float


@dataclass(frozen=True)
class Score:
    value: float
    error: float


class Scores:
    """The figures over all times of one evaluation."""

    def __init__(self, path: Path) -> None:
        table = pd.read_csv(path)
        rows = table.loc[table["t"].isna(), ["method", "metric", "value", "stderr"]].to_numpy()
        self._overall = {
            (label.removesuffix(".safetensors"), metric): Score(*figure)
            for label, metric, *figure in rows
        }

    def get(self, method: str, metric: str) -> Score | None:
        return self._overall.get((method, metric))

    def __getitem__(self, key: tuple[str, str]) -> Score:
        return self._overall[key]


class Lab:
    """A trial shrinks every job, to try the commands. Its figures mean nothing."""

    def __init__(self, program: Path, root: Path, data_python: Path, jobs: int, trial: bool):
        self.program = program
        self.data_python = data_python  # It has the packages that hold public data.
        self.trial = trial
        self.folder = root / hashlib.sha256(program.read_bytes()).hexdigest()[:12]
        self._cores = asyncio.Semaphore(jobs)
        self._runs: dict[Path, asyncio.Task[Run]] = {}

    async def run(self, *command: str | Path) -> Run:
        """In a folder of its own, and only once."""
        line = shlex.join(map(str, command))
        folder = self.folder / hashlib.sha256(line.encode()).hexdigest()[:12]
        if folder not in self._runs:
            self._runs[folder] = asyncio.create_task(self._run_once(line, folder))
        return await self._runs[folder]

    async def ddf(self, arguments: str, *more: str | Path) -> Run:
        """The arguments are split at spaces, and those after them are not."""
        common = "--threads 1 --device cpu --quiet"
        return await self.run(self.program, *f"{arguments} {common}".split(), *more)

    async def train(self, arguments: str) -> Model:
        shrunk = TRIAL_TRAINING if self.trial else ""
        run = await self.ddf(f"train {arguments} {shrunk} --out model.safetensors")
        return Model(run.folder / "model.safetensors", run.seconds)

    async def evaluate(
        self, arguments: str, sequences: int, models: Mapping[str, Model] | None = None
    ) -> Scores:
        """The models get their keys as labels, and the first of them gives the problem."""
        paths = [self._labelled(label, model) for label, model in (models or {}).items()]
        subjects = [word for path in paths for word in ("--model", path)][1:]
        count = self.count(sequences)
        run = await self.ddf(
            f"evaluate {arguments} --seed {SCORING_SEED} --sequences {count} --out .", *subjects
        )
        return Scores(run.folder / "metrics.csv")

    async def simulate(self, arguments: str, sequences: int) -> Path:
        options = f"--seed {SCORING_SEED} --sequences {self.count(sequences)} --out data.csv"
        return (await self.ddf(f"simulate {arguments} {options}")).folder / "data.csv"

    async def table(self, arguments: str, *more: str | Path) -> pd.DataFrame:
        run = await self.ddf(f"{arguments} --out table.csv", *more)
        return pd.read_csv(run.folder / "table.csv")

    def count(self, sequences: int) -> int:
        return min(sequences, TRIAL_SEQUENCES) if self.trial else sequences

    def _labelled(self, label: str, model: Model) -> Path:
        link = model.path.with_stem(label)
        if not link.exists():
            link.hardlink_to(model.path)
        return link

    async def _run_once(self, line: str, folder: Path) -> Run:
        record = folder / "seconds"
        if not record.exists():
            async with self._cores:
                print(line, flush=True)
                seconds = await asyncio.to_thread(execute, line, folder)
            (folder / "pending").write_text(str(seconds))
            (folder / "pending").replace(record)
        return Run(folder, float(record.read_text()), (folder / "output").read_text())


def execute(line: str, folder: Path) -> float:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "command").write_text(line + "\n")
    with (folder / "output").open("w") as output, (folder / "messages").open("w") as messages:
        child = subprocess.Popen(shlex.split(line), cwd=folder, stdout=output, stderr=messages)
        _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode != 0:
        raise RuntimeError(f"{line}\nfailed: {(folder / 'messages').read_text()[-2000:]}")
    return usage.ru_utime + usage.ru_stime
