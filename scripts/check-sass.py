#!/usr/bin/env python3
"""Reads the machine code of the CUDA back end for what the emulator cannot see.

Usage: check-sass.py LIBRARY [CUOBJDUMP]. It fails if a kernel uses local memory, if the rounding of
weights holds a fused multiply-add, or if a layer's TF32 loop is not fed from shared memory with at
least one tensor-core instruction in four.
"""

import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

LEAST_TENSOR_SHARE = 0.25
INSTRUCTION = re.compile(r"/\*([0-9a-f]{4,})\*/\s+(?:@!?U?P\w+\s+)?(\w+)([^;]*);")


@dataclass
class Instruction:
    address: int
    opcode: str
    rest: str


@dataclass
class Kernel:
    architecture: int
    name: str
    code: list[Instruction]

    def __str__(self) -> str:
        return f"sm_{self.architecture} {self.name}"

    def count(self, *opcodes: str) -> int:
        return sum(instruction.opcode in opcodes for instruction in self.code)

    def innermost_loops(self) -> Iterator[Counter[str]]:
        """The opcodes between each backward branch and its target, where no other lies within."""
        spans = []
        for branch in self.code:
            target = re.search(r"0x([0-9a-f]+)\s*$", branch.rest)
            if branch.opcode == "BRA" and target and int(target[1], 16) < branch.address:
                spans.append(range(int(target[1], 16), branch.address + 1))
        for span in spans:
            if not any(other != span and other[0] in span and other[-1] in span for other in spans):
                yield Counter(step.opcode for step in self.code if step.address in span)


def read_kernels(library: str, cuobjdump: str) -> list[Kernel]:
    path = f"{Path(cuobjdump).parent}:{os.environ['PATH']}"  # for nvdisasm
    listing = subprocess.check_output(
        [cuobjdump, "-sass", library], text=True, env=os.environ | {"PATH": path}
    )
    listing = subprocess.check_output(["c++filt", "-p"], input=listing, text=True)
    kernels: list[Kernel] = []
    architecture = 0
    for line in listing.splitlines():
        if step := INSTRUCTION.search(line):
            kernels[-1].code.append(Instruction(int(step[1], 16), step[2], step[3]))
        elif found := re.search(r"code for sm_(\d+)", line):
            architecture = int(found[1])
        elif found := re.search(r"Function : (.*)", line):
            name = re.sub(r"ddf::|cuda::|fused::|\(anonymous namespace\)::", "", found[1])
            kernels.append(Kernel(architecture, name, []))
    return kernels


def local_memory_faults(kernels: list[Kernel]) -> Iterator[str]:
    for kernel in kernels:
        if kernel.count("LDL", "STL") > 0:
            yield f"{kernel} has {kernel.count('LDL', 'STL')} accesses to local memory"


def rounding_faults(kernels: list[Kernel]) -> Iterator[str]:
    rounding = [kernel for kernel in kernels if "round_weights_kernel" in kernel.name]
    if not rounding:
        yield "round_weights_kernel is not there"
    for kernel in rounding:
        if kernel.count("DFMA") > 0 or kernel.count("DADD") != 2:
            yield f"{kernel} does not round by two plain sums"


def tensor_loop_faults(kernels: list[Kernel]) -> Iterator[str]:
    later = [kernel for kernel in kernels if kernel.architecture >= 80]
    tf32 = [kernel for kernel in later if "<Tf32>" in kernel.name]
    if later and not tf32:
        yield "no TF32 kernel is there"
    for kernel in tf32:
        if kernel.count("LD", "ST") > 0:
            yield f"{kernel} has generic loads or stores"
        # A weight gradient's product is unrolled whole, and lies in a loop with its stores.
        loops = [loop for loop in kernel.innermost_loops() if loop["HMMA"] and not loop["STG"]]
        shares = sorted({(loop["HMMA"], loop.total()) for loop in loops})
        print(f"{kernel}: HMMA in its layers' loops: {', '.join(f'{a} of {b}' for a, b in shares)}")
        if not loops or any(tensor < LEAST_TENSOR_SHARE * total for tensor, total in shares):
            yield f"{kernel} has fewer than one HMMA in four instructions"


def main() -> int:
    kernels = read_kernels(sys.argv[1], sys.argv[2] if len(sys.argv) > 2 else "cuobjdump")
    checks = (local_memory_faults, rounding_faults, tensor_loop_faults)
    faults = [fault for check in checks for fault in check(kernels)]
    print(f"{len(kernels)} kernels read; {len(faults)} faults", *faults, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
