"""One large fit by whichever fastlsm the environment has. It prints its time and memory as JSON."""

import json
import re
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.metrics import roc_auc_score

from fastlsm import JointLSMLasso

from .fastlsm_fit import predicted_ties


def gigabytes(field: str) -> float:
    """From Linux's account of this process."""
    return (
        int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e9
    )


if __name__ == "__main__":
    folder, active = Path(sys.argv[1]), int(sys.argv[2])
    A, pairs = sparse.load_npz(folder / "A.npz"), np.load(folder / "pairs.npy")
    dense = (folder / "Y.npy").exists()
    Y = np.load(folder / "Y.npy") if dense else sparse.load_npz(folder / "Y.npz")
    before, start = gigabytes("VmRSS"), time.perf_counter()
    model = JointLSMLasso(random_state=0).fit(A, Y, unobserved=pairs)
    found = {
        "dyads": model.dyads_,
        "seconds": time.perf_counter() - start,
        "GB beyond the input": gigabytes("VmHWM") - before,
        "peak GB": gigabytes("VmHWM"),
        "AUC": roc_auc_score(A[pairs[:, 0], pairs[:, 1]] > 0, model.predict_edges(pairs)),
        "ties": predicted_ties(model),
        "true kept": f"{model.support_[:active].sum()} of {active}",
        "noise kept": int(model.support_[active:].sum()),
    }
    print(json.dumps(found))
