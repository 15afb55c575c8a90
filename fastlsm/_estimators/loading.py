"""Opening a saved model."""

from os import PathLike

from . import saving
from .joint import JointLSM
from .lasso import JointLSMLasso


def load(path: str | PathLike[str]) -> JointLSM:
    """Open a model that `save` wrote. No code in the file is run.

    Raises
    ------
    ValueError
        If the file is truncated, is not a fastlsm model, or comes from a newer fastlsm.
    """
    name, params, fitted = saving.read(path)
    model = (JointLSMLasso if name == "JointLSMLasso" else JointLSM)(**params)
    model._publish(fitted)
    return model
