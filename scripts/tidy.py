#!/usr/bin/env python3
"""Runs clang-tidy on every unit that has not passed with the same text, headers and checks.

Most of clang-tidy's time goes into library headers, so it reads the merged files of the sanitizers'
build. That build also compiles the kernels as plain C++, for the emulator.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RECORD = ROOT / ".ci/linted"
MERGED = ROOT / "build/sanitizers"
SEARCHED = [ROOT, ROOT / "include", ROOT / "tests/emulator/include"]
TIDY = [
    "clang-tidy-19",
    "--quiet",
    "--extra-arg=-Wno-unknown-warning-option",
    "--extra-arg=-fno-caret-diagnostics",
]


@cache
def includes_of(file: Path) -> list[Path]:
    """The project's own files among those that this one includes."""
    names = re.findall(r'^#\s*include ["<](.+)[">]', file.read_text(), re.MULTILINE)
    places = (folder / name for name in names for folder in [file.parent, *SEARCHED])
    return [place.resolve() for place in places if place.is_file()]


@dataclass
class Unit:
    file: Path
    build: Path
    folder: Path  # whose checks apply

    def sources(self) -> set[Path]:
        found: set[Path] = set()
        waiting = [self.file]
        while waiting:
            if (file := waiting.pop()) not in found:
                found.add(file)
                waiting += includes_of(file)
        return {file for file in found if not file.is_relative_to(ROOT / "build")}

    def checks(self) -> Path:
        own = self.folder / ".clang-tidy"
        return own if own.is_file() else ROOT / ".clang-tidy"

    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        settings = {self.checks(), ROOT / ".clang-tidy", ROOT / "scripts/tidy.py"}
        for file in sorted(self.sources() | settings):
            digest.update(str(file.relative_to(ROOT)).encode() + b"\0" + file.read_bytes())
        return digest.hexdigest()[:32]

    def passes(self) -> bool:
        options = [f"-p={self.build}", f"--config-file={self.checks()}"]
        command = [*TIDY, *options, f"--extra-arg=-I{ROOT}/include", str(self.file)]
        return subprocess.run(command, check=False).returncode == 0


def all_units() -> list[Unit]:
    units: dict[Path, Unit] = {}
    for entry in json.loads((MERGED / "compile_commands.json").read_text()):
        file = Path(entry["file"]).resolve()
        inside = str(file).removeprefix(f"{MERGED}/").split("/CMakeFiles/")[0]
        units[file] = Unit(
            file, MERGED, ROOT / inside if file.is_relative_to(MERGED) else file.parent
        )
    covered = {source for unit in units.values() for source in unit.sources()}
    # What only a real GPU needs is in the release build alone, and the consumer is in neither.
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "*.cpp", "*.cu"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (file := ROOT / name) not in covered:
            units[file] = Unit(file, ROOT / "build/release", file.parent)
    return list(units.values())


def main() -> int:
    known = set(RECORD.read_text().split()) if RECORD.exists() else set()
    units = {unit.fingerprint(): unit for unit in all_units()}
    changed = [key for key in units if key not in known]
    print(f"clang-tidy: {len(changed)} of {len(units)} units have changed", flush=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        verdicts = list(pool.map(lambda key: units[key].passes(), changed))
    failed = {key for key, passed in zip(changed, verdicts, strict=True) if not passed}
    RECORD.write_text("".join(f"{key}\n" for key in sorted(units.keys() - failed)))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
