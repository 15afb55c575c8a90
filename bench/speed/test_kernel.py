"""One evaluation of the dyadic loss and gradient, input checks included."""

import ctypes
import subprocess
import timeit
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import fastlsm
from fastlsm._kernels.dispatch import supported

from ..rivals import numpy_kernel
from .conftest import Stopwatch

N = 4000
FLAGS = {"avx512": ["-mavx512f", "-DBYTES=64"], "avx2": ["-mavx2", "-mfma", "-DBYTES=32"]}


@cache
def case(k: int) -> tuple[Any, dict[str, np.ndarray], np.ndarray]:
    data = fastlsm.simulate(N, n_components=k, random_state=0)
    arrays = {"A": data.adjacency.toarray(), "Z": data.positions, "alpha": data.sociability}
    return data.adjacency, arrays, numpy_kernel.prepare(**arrays)()


def peak_multiply_adds(isa: str, folder: Path) -> float:
    source, library = Path(__file__).with_name("peak.c"), folder / "peak.so"
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", *FLAGS[isa], source, "-o", library], check=True
    )
    loop = ctypes.CDLL(str(library)).multiply_adds
    loop.restype = ctypes.c_double
    arguments = ctypes.c_long(5_000_000), ctypes.c_float(0.7), ctypes.byref(ctypes.c_float())
    return loop(*arguments) / min(timeit.repeat(lambda: loop(*arguments), number=1, repeat=10))


@pytest.mark.parametrize("who", ["numpy", "torch", "avx512", "avx2", "portable", "float64"])
@pytest.mark.parametrize("k", [2, 8], scope="module")
def test_kernel(stopwatch: Stopwatch, monkeypatch: pytest.MonkeyPatch, k: int, who: str) -> None:
    (A, arrays, truth), work, peak = case(k), f"Kernel, n={N:,}, k={k}, one thread", ""
    if who == "numpy":
        stopwatch.time(work, "dense NumPy, float64 (ours)", numpy_kernel.prepare(**arrays), 6)
        return
    if who == "torch":
        gradient = stopwatch.time_rival(work, "PyTorch, float32", "torch_kernel", 9, **arrays)
    else:
        isa, dtype = (supported()[-1], "float64") if who == "float64" else (who, "float32")
        if isa not in supported():
            pytest.skip(f"this processor has no {isa}")
        monkeypatch.setenv("FASTLSM_ISA", isa)
        Z, alpha = arrays["Z"].astype(dtype), arrays["alpha"].astype(dtype)
        gradient = stopwatch.time(
            work,
            f"fastlsm, {isa}, {dtype}",
            lambda: fastlsm.dyadic_loss_grad(A, Z, alpha, n_jobs=1),
            90,
        )[1]
        if who in FLAGS:
            # A pair takes 3k + 3 multiply-adds or adds for its logit and gradients, and 21 more
            # vector operations for exp, the sigmoid and the loss.
            rate = N * (N - 1) / 2 / stopwatch.seconds
            share = rate * (3 * k + 24) / peak_multiply_adds(isa, stopwatch.folder)
            peak = f"; {rate / 1e9:.2f} billion pairs/s, {share:.0%} of peak"
    error = np.abs(gradient - truth).max() / np.abs(truth).max()
    stopwatch.note(f"error {error:.0e}{peak}")
    assert error < 1e-5
