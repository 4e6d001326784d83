"""Measures the figures of docs/results.md, and writes them into it."""

import argparse
import asyncio
import os
import shutil
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path

import classical
import exact
import fits
import long_runs
import picture
import rings
from lab import Lab
from page import put

ROOT = Path(__file__).resolve().parent.parent.parent
# The longest come first, so that the cores end together.
TABLES: dict[str, Callable[[Lab], Awaitable[str]]] = {
    "lorenz96": rings.lorenz96,
    "free-networks": rings.free_networks,
    "smoothing": rings.smoothing,
    "linear": exact.linear,
    "sakov": long_runs.sakov,
    "bach": long_runs.bach,
    "dacca": fits.dacca,
    "one-state": exact.one_state,
    "nile": fits.nile,
    "coverage": fits.coverage,
    "convergence": classical.convergence,
    "step-size": classical.step_size,
    "guided-particles": classical.guided_particles,
    "particle-smoother": classical.particle_smoother,
}
PARTS = [*TABLES, "picture"]


async def make(part: str, lab: Lab, docs: Path) -> None:
    if part in TABLES:
        put(docs / "results.md", part, await TABLES[part](lab))
    else:
        await picture.draw(lab, docs / "densities.png")


async def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"all by default: {', '.join(PARTS)}")
    parser.add_argument("--program", type=Path, default=ROOT / "build/release/ddf")
    parser.add_argument("--data-python", type=Path, default=ROOT / "build/bench/filters/bin/python")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--trial", action="store_true", help="try the commands, on a copy")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {unknown.pop()}")
    work, docs = ROOT / "build/results", ROOT / "docs"
    if options.trial:
        docs = work / "trial"
        docs.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "docs/results.md", docs)
    program, data_python = options.program.absolute(), options.data_python.absolute()
    lab = Lab(program, work, data_python, options.jobs, options.trial)
    parts = options.parts or PARTS
    # One part's failure must not cost the others their hours.
    ends = await asyncio.gather(*(make(part, lab, docs) for part in parts), return_exceptions=True)
    for part, failure in zip(parts, ends, strict=True):
        if failure is not None:
            print(f"{part}: {type(failure).__name__}: {failure}", file=sys.stderr)
    return int(any(ends))


if __name__ == "__main__":
    sys.exit(asyncio.run(main()))
