"""The instructions that the float32 dyad loop executes for each dyad, counted by qemu.

python -m bench.instructions [--write]

It needs Debian's qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross, and takes each clang
that it finds.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from fastlsm._kernels.dispatch import TILE

from . import manual
from .common import ROOT

LOOPS = ROOT / "fastlsm/_kernels/c"
TILES = 64
WIDTHS = {"k = 2": 3, "with variances, as in a default fit": 7}  # the features, and the offset
CLANGS = [name for version in range(14, 30) if shutil.which(name := f"clang-{version}")]
# The loops, their level, qemu's name for the processor, and the compiler.
BUILDS = [
    ("NEON", 0, "aarch64", ["aarch64-linux-gnu-gcc"]),
    *(("NEON", 0, "aarch64", [clang, "--target=aarch64-linux-gnu"]) for clang in CLANGS),
    ("SSE2", 0, "x86_64", ["x86_64-linux-gnu-gcc"]),
    ("AVX2", 1, "x86_64", ["x86_64-linux-gnu-gcc"]),
]


def executed(processor: str, program: Path, *arguments: int) -> int:
    """Stepped one instruction at a time, qemu's trace has a line for each."""
    command = [f"qemu-{processor}", "-singlestep", "-d", "exec,nochain", program]
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, check=True)
    return done.stderr.count(b"Trace ")


def counts() -> pd.DataFrame:
    """A second call's instructions, so that those of the program's start cancel."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "strip")
        sources = [Path(__file__).with_name("strip.c"), *LOOPS.glob("*.c")]
        flags = ["-O3", "-fno-math-errno", "-static", f"-I{LOOPS}", "-lm", "-o", program]
        for loops, level, processor, compiler in BUILDS:
            subprocess.run([*compiler, *sources, *flags], check=True)
            version = subprocess.check_output([*compiler, "-dumpversion"], text=True)
            maker = "clang" if "clang" in compiler[0] else "GCC"
            row = {"loops": loops, "compiler": f"{maker} {version.strip().partition('.')[0]}"}
            for name, width in WIDTHS.items():
                once, twice = (executed(processor, program, level, width, TILES, n) for n in (1, 2))
                row[name] = f"{(twice - once) / (TILES * TILE**2):.1f}"
            rows.append(row)
    return pd.DataFrame(rows)


if __name__ == "__main__":
    arguments = manual.parser_for(manual.PERFORMANCE, {"instructions": counts}).parse_args()
    table = counts()
    manual.show("instructions", table)
    if arguments.write:
        manual.write(manual.PERFORMANCE, "instructions", table)
