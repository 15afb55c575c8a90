"""Builds the Cython kernels. FASTLSM_BOUNDSCHECK=1 builds them with checked indexing."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("fastlsm/_kernels")
SHARED = "fastlsm._kernels._memoryviews"  # Cython's own support code, compiled once for all
CHECKED = os.environ.get("FASTLSM_BOUNDSCHECK") == "1"

# No -march=native and no -ffast-math: the first ties a wheel to one processor, and the second
# changes the floating-point mode of the whole process.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
RARELY_RUN = ["-O1", "-g0"]
if sys.platform == "win32":
    FLAGS = RARELY_RUN = ["/O2", "/std:c11"]


def extension(source: Path) -> Extension:
    loops = sorted(KERNELS.glob("c/*.c")) if source.stem == "dispatch" else []
    return Extension(
        f"fastlsm._kernels.{source.stem}",
        [path.as_posix() for path in (source, *loops)],
        include_dirs=[KERNELS.as_posix()],
        depends=[
            path.as_posix() for path in sorted(KERNELS.glob("c/*.h" if loops else "c/loops.h"))
        ],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [
            *map(extension, sorted(KERNELS.glob("*.pyx"))),
            Extension(SHARED, [], extra_compile_args=RARELY_RUN),
        ],
        shared_utility_qualified_name=SHARED,
        nthreads=os.cpu_count()
        if sys.platform == "linux"
        else 0,  # elsewhere it needs a main guard
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
