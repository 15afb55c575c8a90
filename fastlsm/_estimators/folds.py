"""Cutting a DataFrame of ties into the folds of scikit-learn's cross-validation.

scikit-learn cuts pairwise input as `X[np.ix_(rows, columns)]`, which no DataFrame accepts, and it
does so before the estimator sees X. It has no hook for this, so its one cutting function is
wrapped. The wrapper takes over only calls that would have raised.
"""

from typing import Any

import pandas as pd
from sklearn.model_selection import _validation
from sklearn.utils import _safe_indexing, get_tags

from .._data.entries import in_row_order


def cut_data_frames_for(step: type) -> None:
    """Applies to `step`, and to the pipelines and searches that hold one."""
    cut_array = getattr(_validation, "_safe_split", None)
    if cut_array is None:
        return

    def holds_step(estimator: Any) -> bool:
        parts = estimator, *estimator.get_params().values()
        return any(isinstance(part, step) for part in parts)

    def cut(estimator: Any, X: Any, y: Any, indices: Any, train_indices: Any = None) -> Any:
        square = isinstance(X, pd.DataFrame) and X.shape[0] == X.shape[1]
        if not (square and get_tags(estimator).input_tags.pairwise and holds_step(estimator)):
            return cut_array(estimator, X, y, indices, train_indices)
        columns = indices if train_indices is None else train_indices
        ties = in_row_order(X).iloc[indices, columns]
        return ties, None if y is None else _safe_indexing(y, indices)

    _validation._safe_split = cut
