"""How much more CPU time each command takes for ten times the rows, sequences, particles or sites.

    python3 bench/growth.py build/release/ddf growth.csv

It fails if a ratio is above 11. The time of a program that does nothing is taken off both sizes.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

LIMIT = 11
MOST_RUNS = 4
LONG_SECONDS = 2  # Such a run is steady enough to stand alone.
LEAST_SECONDS = 0.005

FIT = """
model = {states = ["x1"], drift = ["-rate * x1"], diffusion = ["1"]}
parameters.rate = 0.7
fit.rate.lower = 0
prior = {mean = 0, variance = 1}
observation.variance = 1
"""

RING = "lorenz96-40"
# Their accuracy is beside the point, so they train for a moment.
MODELS = {
    "mixture.safetensors": "--method mixture --set train.steps=20 --set train.pool=256",
    "chain.safetensors": "--method logbsdef --set train.steps=5 --set train.pool=256"
    " --set train.laps=1 --set train.first_factor=1 --set train.update_factor=1",
}


@dataclass(frozen=True)
class Case:
    """In both commands, {n} is the size. `data` simulates the file that {data} names."""

    name: str
    grows: str
    size: int
    command: str
    data: str = ""
    settings: str = ""


def along_rows() -> list[Case]:
    def case(name: str, size: int, command: str, problem: str = "ou-1") -> Case:
        return Case(name, "rows", size, command, f"{problem} --sequences 1 --set time.count={{n}}")

    report = "--report report.html"
    evaluate = "evaluate ou-1 --sequences 2 --set time.count={n} --out scores --method"
    return [
        case("simulate", 3000, "simulate ou-1 --sequences 1 --set time.count={n}"),
        case("filter kf", 30000, "filter ou-1 {data} --method kf"),
        case("filter ekf", 1000, "filter bistable {data} --method ekf", "bistable"),
        case("filter pf", 200, "filter ou-1 {data} --method pf:particles=1000"),
        case("filter latest kf", 20000, "filter ou-1 {data} --method latest"),
        case("filter latest grid", 100, "filter bistable {data} --method latest", "bistable"),
        case("filter report", 5000, f"filter ou-1 {{data}} --method kf {report}"),
        case("density", 10000, "density ou-1 {data} --points {data} --method kf"),
        case("smooth kf", 5000, "smooth ou-1 {data} --method kf"),
        case("smooth pf", 50, "smooth ou-1 {data} --method pf:particles=1000"),
        case("smooth report", 3000, f"smooth ou-1 {{data}} --method kf {report}"),
        case("forecast", 30000, "forecast ou-1 {data} --method kf --steps 5"),
        case("forecast report", 5000, f"forecast ou-1 {{data}} --method kf --steps 5 {report}"),
        case("fit", 3000, "fit fit.toml {data} --starts 1 --out fitted"),
        Case("evaluate", "rows", 300, f"{evaluate} latest"),
    ]


def along_sequences() -> list[Case]:
    def case(name: str, size: int, command: str) -> Case:
        return Case(name, "sequences", size, command, "ou-1 --sequences {n}")

    return [
        case("simulate", 3000, "simulate ou-1 --sequences {n}"),
        case("filter", 3000, "filter ou-1 {data} --method kf"),
        case("filter report", 500, "filter ou-1 {data} --method kf --report report.html"),
        case("density", 1000, "density ou-1 {data} --points {data} --method kf"),
        case("smooth", 500, "smooth ou-1 {data} --method kf"),
        case("forecast", 1000, "forecast ou-1 {data} --method kf --steps 5"),
        case("fit", 300, "fit fit.toml {data} --starts 1 --out fitted"),
        Case(
            "evaluate", "sequences", 500, "evaluate ou-1 --sequences {n} --method kf --out scores"
        ),
    ]


def along_particles() -> list[Case]:
    def case(name: str, size: int, command: str) -> Case:
        command += " --method pf:particles={n}"
        return Case(name, "particles", size, command, "ou-1 --sequences 2")

    return [
        case("filter", 20000, "filter ou-1 {data}"),
        case("filter report", 20000, "filter ou-1 {data} --report report.html"),
        case("density", 20000, "density ou-1 {data} --points {data}"),
        case("smooth", 3000, "smooth ou-1 {data}"),
        case("forecast", 10000, "forecast ou-1 {data} --steps 5"),
        case("evaluate", 5000, "evaluate ou-1 --sequences 2 --out scores"),
    ]


def along_sites() -> list[Case]:
    def case(name: str, size: int, command: str) -> Case:
        return Case(name, "sites", size, command, f"{RING} --sequences 1", "model.dimension={n}")

    brief = "--sequences 1 --set time.count=2"
    filters = {
        "pf": f"{RING} {{data}} --method pf:particles=200",
        "letkf": f"{RING} {{data}} --method letkf",
        "mixture": "mixture.safetensors {data}",
        "chain": "chain.safetensors {data}",
    }
    return [
        case("simulate", 400, f"simulate {RING} --sequences 4"),
        *(
            case(f"filter {name}", size, f"filter {rest}")
            for name, rest in filters.items()
            for size in (100, 400)
        ),
        case("smooth letkf", 100, f"smooth {filters['letkf']}"),
        case("smooth mixture", 100, f"smooth {filters['mixture']}"),
        case("forecast letkf", 100, f"forecast {filters['letkf']} --steps 5"),
        case("evaluate chain", 100, f"evaluate chain.safetensors {brief} --out scores"),
        case("evaluate letkf", 100, f"evaluate {RING} --method letkf {brief} --out scores"),
    ]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Runner:
    """Runs the program in a scratch folder, and makes each input there once."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self.folder = folder
        self.simulated: dict[str, str] = {}
        (folder / "fit.toml").write_text(FIT)
        self.idle = min(self.seconds("--version") for _ in range(MOST_RUNS))

    def seconds(self, arguments: str) -> float:
        before = children_seconds()
        done = subprocess.run(
            [self.program, *arguments.split()],
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        if done.returncode != 0:
            sys.exit(f"ddf {arguments} failed:\n{done.stderr}")
        return children_seconds() - before

    def prepare(self, case: Case, size: int) -> str:
        options = " --device cpu --threads 1 --quiet"
        settings = f" --set {case.settings.format(n=size)}" if case.settings else ""
        data = case.data.format(n=size) + settings
        if "{data}" in case.command and data not in self.simulated:
            self.simulated[data] = f"{len(self.simulated)}.csv"
            self.seconds(f"simulate {data} --out {self.simulated[data]}{options}")
        for model, training in MODELS.items():
            if model in case.command and not (self.folder / model).exists():
                self.seconds(f"train {RING} {training} --out {model}{options}")
        return case.command.format(n=size, data=self.simulated.get(data)) + settings + options

    def measure(self, case: Case) -> tuple[float, float]:
        """The best times of both sizes. A ratio that is too high gets more runs."""
        commands = [self.prepare(case, size) for size in (case.size, 10 * case.size)]
        small = large = float("inf")
        for run in range(1, MOST_RUNS + 1):
            small = min(small, max(self.seconds(commands[0]) - self.idle, LEAST_SECONDS))
            large = min(large, self.seconds(commands[1]) - self.idle)
            is_settled = (run > 1 or large > LONG_SECONDS) and large <= LIMIT * small
            if is_settled or large > 2 * LIMIT * small:
                break
        return small, large


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("program", type=Path)
    parser.add_argument("out", type=Path, help="the CSV to write")
    parser.add_argument("--only", default="", help="the cases with this text, such as 'sites'")
    arguments = parser.parse_args()
    cases = along_rows() + along_sequences() + along_particles() + along_sites()
    failures = 0
    with tempfile.TemporaryDirectory() as folder, arguments.out.open("w", newline="") as out:
        runner = Runner(arguments.program.resolve(), Path(folder))
        table = csv.writer(out, lineterminator="\n")
        table.writerow(["case", "grows", "size", "seconds", "seconds_at_ten_times", "ratio"])
        for case in cases:
            title = f"{case.name}, {case.size} {case.grows}"
            if arguments.only not in title:
                continue
            small, large = runner.measure(case)
            ratio = large / small
            figures = [f"{small:.4f}", f"{large:.4f}", f"{ratio:.2f}"]
            table.writerow([case.name, case.grows, case.size, *figures])
            verdict = "" if ratio <= LIMIT else f"  above {LIMIT}"
            print(f"{title:38}{small:8.3f} s{large:8.3f} s{ratio:7.1f}{verdict}", flush=True)
            failures += ratio > LIMIT
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
