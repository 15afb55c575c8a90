"""One evaluation of the dyadic loss and gradient, input checks included."""

import ctypes
import subprocess
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import fastlsm
from fastlsm._kernels.dispatch import supported

from ..rivals import numpy_kernel
from .conftest import Stopwatch

N = 4000
FLAGS = {"avx512": ["-mavx512f", "-DBYTES=64"], "avx2": ["-mavx2", "-mfma", "-DBYTES=32"]}


def peak_multiply_adds(isa: str, folder: Path) -> float:
    source, library = Path(__file__).with_name("peak.c"), folder / "peak.so"
    subprocess.run(
        ["cc", "-O2", "-shared", "-fPIC", *FLAGS[isa], source, "-o", library], check=True
    )
    loop = ctypes.CDLL(str(library)).multiply_adds
    loop.restype = ctypes.c_double
    arguments = ctypes.c_long(5_000_000), ctypes.c_float(0.7), ctypes.byref(ctypes.c_float())
    return loop(*arguments) / min(timeit.repeat(lambda: loop(*arguments), number=1, repeat=10))


@pytest.mark.table("kernel")
@pytest.mark.parametrize("k", [2, 8])
def test_kernel(stopwatch: Stopwatch, monkeypatch: pytest.MonkeyPatch, k: int) -> None:
    data = fastlsm.simulate(N, n_components=k, random_state=0)
    A, Z, alpha = data.adjacency, data.positions, data.sociability
    residuals = expit(Z @ Z.T + alpha + alpha[:, None]) * (1 - np.eye(N)) - A
    truth = residuals @ Z

    def ours(isa: str, dtype: str) -> np.ndarray:
        monkeypatch.setenv("FASTLSM_ISA", isa)
        return fastlsm.dyadic_loss_grad(A, Z.astype(dtype), alpha, n_jobs=1)[1]

    kinds = [(isa, "float32") for isa in supported()[::-1]] + [(supported()[-1], "float64")]
    calls = {"blocked NumPy, float32": numpy_kernel.prepare(A, Z, alpha)}
    calls |= {f"fastlsm, {isa}, {dtype}": partial(ours, isa, dtype) for isa, dtype in kinds}
    for who, gradient in stopwatch.race(f"n={N:,}, k={k}", calls, 30).items():
        error = np.abs(gradient - truth).max() / np.abs(truth).max()
        stopwatch.note(who, {"error": f"{error:.0e}"})
        if who == f"fastlsm, {supported()[-1]}, float32" and supported()[-1] in FLAGS:
            # A pair takes 3k + 3 multiply-adds or adds for its logit and gradients, and 21 more
            # vector operations for exp, the sigmoid and the loss.
            rate = N * (N - 1) / 2 / stopwatch.seconds(who)
            share = rate * (3 * k + 24) / peak_multiply_adds(supported()[-1], stopwatch.folder)
            stopwatch.note(who, {"of peak": f"{share:.0%}"})
        assert error < 1e-5
