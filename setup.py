"""Builds the Cython kernels. FASTLSM_BOUNDSCHECK=1 builds them with checked indexing."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("fastlsm/_kernels")
CHECKED = os.environ.get("FASTLSM_BOUNDSCHECK") == "1"

# No -march=native and no -ffast-math: the first ties a wheel to one processor, and the second
# changes the floating-point mode of the whole process.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
if sys.platform == "win32":
    FLAGS = ["/O2", "/std:c11"]


def extension(source: Path) -> Extension:
    loops = sorted(KERNELS.glob("c/*.c")) if source.stem == "dispatch" else []
    return Extension(
        f"fastlsm._kernels.{source.stem}",
        [path.as_posix() for path in (source, *loops)],
        include_dirs=[KERNELS.as_posix()],
        depends=[path.as_posix() for path in sorted(KERNELS.glob("c/*.h"))],
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(KERNELS.glob("*.pyx"))],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
