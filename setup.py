"""Builds the Cython kernels. FASTLSM_BOUNDSCHECK=1 builds them with checked indexing."""

import os
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("fastlsm/_kernels")
SHARED = "fastlsm._kernels._memoryviews"  # Cython's own support code, compiled once for all
CHECKED = os.environ.get("FASTLSM_BOUNDSCHECK") == "1"

# No -march=native and no -ffast-math: the first ties a wheel to one processor, and the second
# changes the floating-point mode of the whole process.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv"]
RARELY_RUN = ["-O1", "-g0"]

# pyproject.toml asks for Zig on Windows. A build that goes without gets Microsoft's compiler.
BY_ZIG = sysconfig.get_platform() == "win-amd64" and find_spec("ziglang") is not None
if sys.platform == "win32" and not BY_ZIG:
    FLAGS = RARELY_RUN = ["/O2", "/std:c11"]
    print("warning: Microsoft's compiler builds slow, one-lane loops.", file=sys.stderr)


class BuildWithZig(build_ext):
    """Compiles for Windows with the clang that Zig ships, which pip can install.

    Microsoft's compiler has no vector extensions, and MinGW's GCC can misalign AVX registers on
    the stack (its bug 54412).
    """

    def build_extension(self, extension: Extension) -> None:
        module = Path(self.get_ext_fullpath(extension.name))
        built = Path(self.build_temp, module.name)  # away from the package, as a .lib comes too
        for path in (module, built):
            path.parent.mkdir(parents=True, exist_ok=True)
        python = Path(sys.base_exec_prefix, "libs", f"python{sys.winver.replace('.', '')}.lib")

        # Without a target, Zig would tune the code for this machine's processor.
        command = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"]
        command += ["-shared", "-s", "-DMS_WIN64=", "-DNDEBUG", *extension.extra_compile_args]
        command += [f"-I{folder}" for folder in (*extension.include_dirs, *self.include_dirs)]
        if sysconfig.get_config_var("Py_GIL_DISABLED"):
            command.append("-DPy_GIL_DISABLED=1")
        subprocess.run([*command, *extension.sources, python, "-o", built], check=True)
        self.copy_file(built, module)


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
    cmdclass={"build_ext": BuildWithZig if BY_ZIG else build_ext},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
