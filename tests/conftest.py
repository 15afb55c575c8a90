import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import fastlsm
from fastlsm._config import false_warnings
from fastlsm._kernels.dispatch import supported

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    for pattern in false_warnings():
        config.addinivalue_line("filterwarnings", f"ignore:{pattern}:RuntimeWarning")


@pytest.fixture(scope="session")
def data_folder():
    """The public networks, which are not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FASTLSM_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public networks are absent; point FASTLSM_DATA at their folder")
    return folder


@pytest.fixture(autouse=True)
def _real_threads(monkeypatch):
    """Under this variable, every test of n_jobs would compare one thread with one."""
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@pytest.fixture(params=["portable", "avx2", "avx512"])
def isa(request, monkeypatch):
    """Runs a test on each instruction set."""
    if request.param not in supported():
        pytest.skip(f"this processor or build has no {request.param}")
    monkeypatch.setenv("FASTLSM_ISA", request.param)
    return request.param


@pytest.fixture(scope="session")
def small():
    return fastlsm.simulate(120, 8, 3, density=0.1, random_state=0)


@pytest.fixture(scope="session")
def fitted(small):
    return fastlsm.JointLSMLasso(random_state=0).fit(small.adjacency, small.covariates)


@pytest.fixture(scope="session")
def survey():
    """A labelled network, and a table with every type of column. The first four matter."""
    data, rng = fastlsm.simulate(150, density=0.12, random_state=1), np.random.default_rng(1)
    (x, y), n = data.positions.T, 150
    names = [f"hh {i}" for i in range(n)]
    table = pd.DataFrame(
        {
            "smokes": np.where(2 * x + rng.logistic(size=n) > 0, "Yes", "no"),
            "ward": np.array(["east", "mid", "west"])[
                np.digitize(y + rng.normal(0, 0.4, n), [-0.4, 0.4])
            ],
            "income": np.exp(x + y + rng.normal(0, 0.7, n)),
            "visits": rng.poisson(np.exp(1 - y)),
            "coin": rng.integers(2, size=n),
            "height": rng.normal(165, 8, n),
            "name": [f"person {i}" for i in range(n)],
        },
        index=names,
    )
    table.iloc[::9, :3] = np.nan
    return pd.DataFrame(data.adjacency.toarray(), names, names), table


@pytest.fixture(scope="session")
def survey_model(survey):
    return fastlsm.JointLSMLasso(random_state=0).fit(*survey)
