"""Times ddf beside its peers, and appends a row to results.csv as soon as it is known.

Every contender is a process of its own, so one that fails costs only its row. They all start up and
compile side by side. While one is timed, the others are suspended.
"""

import argparse
import csv
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from acceptance import Inaccurate, check_filter, check_step
from exchange import Arrays, read

HERE = Path(__file__).resolve().parent
KIT = HERE.parent
FREE_NETWORKS = ["train-bistable", "train-lorenz96-100", "train-lstm"]
TRAININGS = [*FREE_NETWORKS, "train-chain", "train-mixture"]
FILTERS = ["pf-bistable", "pf-lorenz96-40", "enkf-lorenz96-40", "pf-dacca", "letkf", "pf-dacca-128"]
COLUMNS = "case,device,ours_s,peer,peer_s,ratio,fraction_of_peak,precision,commit"

Check = Callable[[Arrays], float]


class Ended(Exception):
    pass


@dataclass(frozen=True)
class Contender:
    process: "subprocess.Popen[str]"
    folder: Path

    def line(self) -> str:
        assert self.process.stdout is not None
        if line := self.process.stdout.readline():
            return line.strip()
        last_words = (self.folder / "errors").read_text(errors="replace")[-3000:]
        raise Ended(f"it ended with status {self.process.wait()}\n{last_words}")

    def answers(self) -> Arrays:
        return read(self.folder / "answers.safetensors")[0]

    def trial(self) -> float:
        print(file=self.process.stdin, flush=True)
        return float(self.line())


class Arena:
    """Starts the contenders, and gives the device to one at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._turn = threading.Lock()
        self._running: set[subprocess.Popen[str]] = set()

    @contextmanager
    def ready(self, command: list[str]) -> Iterator[Contender]:
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        with self._turn, (folder / "errors").open("w") as errors:
            pipe = subprocess.PIPE
            process = subprocess.Popen(
                command, cwd=folder, stdin=pipe, stdout=pipe, stderr=errors, text=True
            )
            self._running.add(process)
        try:
            contender = Contender(process, folder)
            while contender.line() != "ready":
                pass
            yield contender
        finally:
            with self._turn:
                self._running.remove(process)
            process.kill()
            process.communicate()

    def seconds(self, contender: Contender) -> float:
        """The median of five trials, or of as many as begin within two seconds."""
        with self._turn:
            others = self._running - {contender.process}
            for other in others:
                other.send_signal(signal.SIGSTOP)
            try:
                time.sleep(0.1)  # What they have already sent to the device still runs.
                start = time.monotonic()
                trials = [contender.trial()]
                while len(trials) < 5 and time.monotonic() - start < 2:
                    trials.append(contender.trial())
                return statistics.median(trials)
            finally:
                for other in others:
                    other.send_signal(signal.SIGCONT)


class Contest:
    def __init__(self, options: argparse.Namespace, arena: Arena) -> None:
        self._options = options
        self._arena = arena
        self._commit = (KIT / "commit").read_text().strip()
        self._writing = threading.Lock()

    def hold(self, case: str, precision: str) -> bool:
        """Returns whether all its contenders were timed."""
        device = self._options.device
        ours = [str(KIT / "bin/ddf_contender"), case, f"--problems={KIT / 'problems'}"]
        ours += [f"--device={device}", f"--precision={precision}"]
        try:
            with self._arena.ready(ours + ["--small"] * (device == "cpu")) as ddf:
                inputs = ddf.folder / "inputs.safetensors"
                check, units = self._check_for(case, precision, inputs)
                share = check(ddf.answers())
                seconds = self._arena.seconds(ddf) / units
        except (Ended, Inaccurate) as failure:
            self._say(f"FAILED {case} {precision} ddf: {failure}")
            return False
        self._record(case, precision, seconds, share)

        def race(peer: str) -> bool:
            try:
                with self._arena.ready(self._command(peer, case, precision, inputs)) as rival:
                    share = check(rival.answers())
                    theirs = self._arena.seconds(rival) / units
            except (Ended, Inaccurate) as failure:
                self._say(f"FAILED {case} {precision} {peer}: {failure}")
                return False
            self._record(case, precision, seconds, share, (peer, theirs))
            return True

        with ThreadPoolExecutor() as pool:
            return all(list(pool.map(race, self._peers(case, precision))))

    def _peers(self, case: str, precision: str) -> list[str]:
        peers = ["jax"] if case in FILTERS else ["torch-graph", "torch-compile-graph"]
        if case in FILTERS and case != "letkf":
            peers.append("jax-unrolled")
        if case in FREE_NETWORKS and precision == "fp32":
            peers.append("libtorch-eager")
        return [peer for peer in peers if peer not in self._options.without]

    def _command(self, peer: str, case: str, precision: str, inputs: Path) -> list[str]:
        task = [case, str(inputs), self._options.device]
        if peer == "libtorch-eager":
            return [str(KIT / "bin/ddf_libtorch_contender"), *task]
        if peer.startswith("jax"):
            return [sys.executable, str(HERE / "jax_filters.py"), *task, peer]
        return [sys.executable, str(HERE / "torch_step.py"), *task, precision, peer]

    def _check_for(self, case: str, precision: str, inputs: Path) -> tuple[Check, float]:
        """The one check for all contenders, and how many of the case's units a run does."""
        if case in FILTERS:
            arrays, numbers = read(inputs)
            return partial(check_filter, inputs=arrays, slack=numbers["slack"]), numbers["units"]
        with self._arena.ready(self._command("reference", case, "fp64", inputs)) as reference:
            return partial(check_step, exact=reference.answers(), precision=precision), 1

    def _say(self, text: str) -> None:
        with self._writing:
            print(text, flush=True)

    def _record(
        self,
        case: str,
        precision: str,
        ours: float,
        share: float,
        peer: tuple[str, float] | None = None,
    ) -> None:
        """Our own time gets a row at once, in case no peer ends within the limit."""
        device = self._options.device
        rival = [peer[0], f"{peer[1]:.4g}", f"{peer[1] / ours:.3g}"] if peer else ["", "", ""]
        with self._writing, self._options.results.open("a", newline="") as file:
            if file.tell() == 0:
                file.write(COLUMNS + "\n")
            row = [case, device, f"{ours:.4g}", *rival, "", precision, self._commit]
            csv.writer(file, lineterminator="\n").writerow(row)
        name, seconds = peer or ("ddf", ours)
        self._say(
            f"{case:<20}{device:<6}{precision:<6}{name:<21}{1e3 * seconds:>11.4g} ms"
            f"{seconds / ours:>8.2f}x   error {share:.0%} of what is allowed"
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("device", choices=["cuda", "cpu"], help="The CPU gets small sizes.")
    parser.add_argument("precisions", help="With commas between them")
    parser.add_argument("cases", nargs="*", help="By default all")
    parser.add_argument("--without", action="append", default=[], help="A peer to leave out")
    options = parser.parse_args()
    if unknown := set(options.cases) - {*TRAININGS, *FILTERS}:
        parser.error(f"there is no case {min(unknown)}; there are {', '.join(TRAININGS + FILTERS)}")
    heats = [
        (case, precision)
        for precision in options.precisions.split(",")
        for case in options.cases or TRAININGS + FILTERS
        if precision == "fp32" or case in TRAININGS  # TF32 is for the networks' products alone.
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool,
    ):
        contest = Contest(options, Arena(Path(folder)))
        return 0 if all(list(pool.map(lambda heat: contest.hold(*heat), heats))) else 1


if __name__ == "__main__":
    sys.exit(main())
