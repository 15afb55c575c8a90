"""One large fit of another kind of tie. It prints its time and memory as JSON."""

import json
import pickle
import sys
import time
from pathlib import Path

from fastlsm import JointLSM

from .fastlsm_scale import gigabytes

if __name__ == "__main__":
    A, params = pickle.loads(Path(sys.argv[1]).read_bytes())
    before, start = gigabytes("VmRSS"), time.perf_counter()
    model = JointLSM(random_state=0, **params).fit(A)
    found = {
        "dyads": model.dyads_,
        "seconds": time.perf_counter() - start,
        "GB beyond the input": gigabytes("VmHWM") - before,
        "peak GB": gigabytes("VmHWM"),
        "converged": model.converged_,
    }
    print(json.dumps(found))
