"""Latent positions as a step of a scikit-learn Pipeline."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from .._data.network import NothingToFitError
from .folds import cut_data_frames_for
from .joint import JointLSM
from .results import network_input_tags


class LatentPositions(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Turns each node's ties into its latent position. It ignores y.

    Its input is pairwise: `fit` takes the ties among the training nodes, and `transform` the ties
    from other nodes to those. scikit-learn's searches and cross-validation cut A that way.

    Parameters
    ----------
    n_components, dyads, directed, geometry, n_init, max_iter, tol, n_jobs, random_state
        As for `JointLSM`. With directed ties, a new node is placed by those that it sends.

    Attributes
    ----------
    positions_ : ndarray of shape (n, k)
        Of the training nodes, and what `fit_transform` returns. `transform` gives nearly the same
        for them, but counts each as a new node that is not tied to its fitted self.
    model_ : JointLSM or None
        The whole fit. None if every pair is tied or none is, which leaves all positions at 0.
    n_iter_, n_features_in_, feature_names_in_
        As for JointLSM.

    Examples
    --------
    >>> import fastlsm
    >>> A = fastlsm.simulate(density=0.1, random_state=0).adjacency
    >>> positions = fastlsm.LatentPositions(random_state=0).fit(A[:150, :150])
    >>> positions.transform(A[150:, :150]).shape
    (50, 2)
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        dyads: str = "auto",
        directed: bool = False,
        geometry: str = "inner",
        n_init: int = 1,
        max_iter: int = 1000,
        tol: float = 1e-4,
        n_jobs: int | None = -1,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.dyads = dyads
        self.directed = directed
        self.geometry = geometry
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a square array, sparse matrix or DataFrame of ties. NaN is an unobserved pair."""
        ties, model = self._checked(X, reset=True), JointLSM(**self.get_params())
        self.model_: JointLSM | None = None
        try:
            self.model_ = model.fit(X if isinstance(X, pd.DataFrame) else ties)
        except NothingToFitError as error:
            warnings.warn(f"{error} Every position is 0.", stacklevel=2)
        self._n_features_out = int(self.n_components)
        self.positions_ = np.zeros((ties.shape[0], self._n_features_out))
        self.n_iter_ = 1
        if self.model_ is not None:
            self.positions_, self.n_iter_ = model.positions_, model.n_iter_
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return `positions_`."""
        return self.fit(X).positions_.copy()

    def transform(self, X: Any) -> np.ndarray:
        """Positions of the nodes whose ties to the training nodes are the rows of X."""
        check_is_fitted(self)
        ties = self._checked(X, reset=False)
        if self.model_ is None:
            return np.zeros((ties.shape[0], self._n_features_out))
        return self.model_.transform(X if isinstance(X, pd.DataFrame) else ties)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = network_input_tags()
        return tags

    def _checked(self, X: Any, reset: bool) -> Any:
        ties = validate_data(
            self, X, reset=reset, accept_sparse="csr", ensure_all_finite="allow-nan",
            ensure_min_samples=2 if reset else 1,
        )  # fmt: skip
        check_non_negative(
            np.nan_to_num(ties) if isinstance(ties, np.ndarray) else ties, "LatentPositions"
        )
        return ties


cut_data_frames_for(LatentPositions)
