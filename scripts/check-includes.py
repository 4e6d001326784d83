#!/usr/bin/env python3
"""Fails if folders of the source include each other in a cycle, or if one has grown too large."""

import graphlib
import re
import subprocess
import sys
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

MOST_FILES = 28
INCLUDE = re.compile(r'^#include "(.+/.+)"', re.MULTILINE)

# For each folder, the folders that it includes, each with one line that does so.
Dependencies = dict[Path, dict[Path, str]]


def source_files() -> list[Path]:
    patterns = ["*.cpp", "*.hpp", "*.cu", "*.cuh", ":!tests", ":!bench", ":!examples"]
    listed = subprocess.check_output(["git", "ls-files", *patterns], text=True)
    return [Path(name) for name in listed.splitlines()]


def dependencies(files: list[Path]) -> Dependencies:
    found: Dependencies = defaultdict(dict)
    for file in files:
        for header in map(Path, INCLUDE.findall(file.read_text())):
            if header.parent != file.parent:
                found[file.parent][header.parent] = f"{file} includes {header}"
    return found


def cycles(graph: Dependencies) -> list[str]:
    """Each cycle that is found loses an edge, so that the next search finds another."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        edges = list(pairwise(reversed(error.args[1])))
        lines = [graph[folder][included] for folder, included in edges]
        del graph[edges[0][0]][edges[0][1]]
        return ["a cycle of folders:\n  " + "\n  ".join(lines), *cycles(graph)]
    return []


def crowded(files: list[Path]) -> list[str]:
    counts = Counter(file.parent for file in files)
    return [f"{folder} holds {n} files" for folder, n in counts.items() if n > MOST_FILES]


if __name__ == "__main__":
    sources = source_files()
    sys.exit("\n".join(cycles(dependencies(sources)) + crowded(sources)) or None)
