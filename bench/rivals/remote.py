"""Running an adapter in the rivals' environment, whose NumPy may be older than ours."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np


@contextmanager
def remote(
    python: str, adapter: str, folder: Path, **arrays: object
) -> Iterator[Callable[[], None]]:
    """Yield a call that runs the adapter once. On leaving, result.npy holds its last result."""
    np.savez(folder / "input.npz", **arrays)
    command = [python, "-m", "bench.rivals.remote", adapter, str(folder)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:

        def call() -> None:
            print(file=child.stdin, flush=True)
            if not child.stdout.readline():
                raise RuntimeError(f"The adapter {adapter} failed.")

        call()
        yield call


def serve(adapter: str, folder: Path) -> None:
    replies = sys.stdout
    with redirect_stdout(sys.stderr):
        run = import_module(f"bench.rivals.{adapter}").prepare(**np.load(folder / "input.npz"))
        for _ in sys.stdin:
            result = run()
            print(file=replies, flush=True)
    np.save(folder / "result.npy", result)


if __name__ == "__main__":
    serve(sys.argv[1], Path(sys.argv[2]))
