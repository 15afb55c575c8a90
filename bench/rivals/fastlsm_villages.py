"""Whole fits of the Karnataka villages by whichever fastlsm the environment has."""

from collections.abc import Callable

import numpy as np

import fastlsm


def prepare(download: np.ndarray) -> Callable[[], np.ndarray]:
    """The result is the number of covariates selected in each."""
    villages = fastlsm.datasets.load_karnataka(str(download))
    model = fastlsm.JointLSMLasso(random_state=0)
    return lambda: np.array([model.fit(*village).support_.sum() for village in villages])
