"""What both estimators offer once they are fitted."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import replace
from functools import cache, cached_property, partial
from os import PathLike
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import InputTags, Tags, TransformerTags
from sklearn.utils.validation import check_is_fitted

from .._data.layers import layer_place
from .._data.network import Network
from .._fit.reciprocity import Reciprocity
from .._fitted import generate, saving
from .._fitted.account import account
from .._fitted.associations import association_table
from .._fitted.given_ties.predictor import GivenTies
from .._fitted.notebook import fit_html
from .._fitted.result import Result
from .._fitted.resumed import Resumed
from .._fitted.tables import covariate_table, group_table, layer_table
from .._fitted.term_table import term_table
from .._fitted.transform import transform
from .._io import model_file
from .._limits import require_choice, require_memory
from .._model.predict import predict_matrix, predict_pairs
from .._parallel import serial_blas, thread_count
from .._progress import progress_bar
from .._random import generator

OPTIONAL_ATTRIBUTES = (
    "size_", "column_positions_", "column_position_covariances_", "column_sociability_",
    "column_names_", "groups_", "position_covariances_",
)  # fmt: skip
# Kept beside the estimators, so that predicting changes none, and a pickle stays small.
_PREDICTORS: WeakKeyDictionary[Result, GivenTies] = WeakKeyDictionary()


def network_input_tags() -> InputTags:
    return InputTags(pairwise=True, sparse=True, allow_nan=True, positive_only=True)


def result_of(model: Any) -> Result:
    """The one way from an estimator to what it found. A result stands for itself."""
    if isinstance(model, Result):
        return model
    if not isinstance(model, BaseLSM):
        raise TypeError(f"model must be a fitted JointLSM, not {type(model).__name__}.")
    check_is_fitted(model)
    return model._fitted


class BaseLSM(BaseEstimator):
    """The fitted attributes, and the methods that use them."""

    n_jobs: int | None
    verbose: bool | None
    _fitted: Result

    def _publish(self, result: Result) -> None:
        given = {name: getattr(self, name) for name in _parameter_names(type(self).__init__)}
        parameters = deepcopy(given)  # which `set_params` does not change
        result = replace(result, estimator=type(self).__name__, parameters=parameters)
        self._fitted = result
        for name in vars(self).keys() & OPTIONAL_ATTRIBUTES:
            delattr(self, name)
        nodes = result.nodes(0)
        self.positions_ = nodes.positions
        self.sociability_ = nodes.sociability
        self.node_names_ = nodes.labels
        if result.network.split:
            columns = result.nodes(1)
            self.column_positions_ = columns.positions
            self.column_sociability_ = columns.sociability
            self.column_names_ = columns.labels
        if result.family.sized:
            self.size_ = result.family.size
        self.intercept_ = result.intercept
        rows = result.of_mode(0)
        blocks, coef, rotations = rows.network.blocks, rows.state.coef, result.rotation
        if blocks.names is not None:
            self.groups_ = blocks.names.to_numpy()[blocks.codes]
            coef, rotations = coef.swapaxes(0, 1), result.rotations
        self.coef_ = np.einsum("...ij,...jk->...ik", coef[..., 1:], rotations)
        self.covariate_intercept_ = coef[..., 0].copy()
        self.coef_names_ = rows.encoding.column_names()
        self.feature_names_in_ = rows.encoding.names.to_numpy(object, copy=True)
        self.n_iter_ = len(result.losses)
        self.converged_ = result.converged
        self.loss_curve_ = result.losses.copy()
        self.dyads_ = result.dyads

    def _waiting(self, label: str) -> AbstractContextManager[Any]:
        """Shows the time of work that has no steps, if that proves long."""
        return progress_bar(label, None if self.verbose is None or self.verbose else False)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = network_input_tags()
        tags.transformer_tags = TransformerTags()
        tags.target_tags.multi_output = True
        tags.target_tags.required = hasattr(self, "get_support")
        return tags

    @cached_property
    def position_covariances_(self) -> np.ndarray:
        """The positions' uncertainty, computed on first use."""
        return result_of(self).position_covariances(0)

    @cached_property
    def column_position_covariances_(self) -> np.ndarray:
        """The same for the columns of a two-mode network."""
        if not (result := result_of(self)).network.split:
            raise AttributeError("The columns' covariances need a fit with two_mode=True.")
        return result.position_covariances(1)

    @property
    def adjacency_(self) -> Any:
        """The observed ties that were fitted, with their values if the family has any."""
        return result_of(self).network.by_layer(Network.adjacency)

    @property
    def unobserved_(self) -> Any:
        """The pairs that were left out of the fit, as places in `adjacency_`."""
        network = result_of(self).network
        return network.by_layer(lambda relation: relation.cells(relation.unobserved))

    @property
    def reciprocity_(self) -> Any:
        """For directed ties: the correlation between a dyad's two directions, given the model."""
        return self._by_directed_relation(lambda own: own.correlation)

    @property
    def reciprocity_interval_(self) -> Any:
        """Its 95% interval, as (low, high)."""
        return self._by_directed_relation(lambda own: (own.low, own.high))

    def _by_directed_relation(self, read: Callable[[Reciprocity], Any]) -> Any:
        result = result_of(self)
        if not result.network.directed:
            raise AttributeError("Reciprocity needs a fit with directed=True.")
        found = list(map(read, result.reciprocity))
        return dict(zip(result.network.layers, found, strict=False)) or found[0]

    def summary(self) -> pd.DataFrame:
        """A table with one row a covariate.

        Returns
        -------
        DataFrame
            `type` is the inferred or given type, or why there was nothing to test. `selected`
            says whether it relates to the network or, in `JointLSM`, whether it is in the fit.
            `p_value` combines its tests, and `effect_size` is its multiple correlation with the
            positions. `auc` is in-sample, for binary and categorical covariates in the fit.
            `prevalence` is a binary covariate's share of ones. `note` gives its coding and its
            gaps. `q_value` is the least false discovery rate that would select it. `relates_by`
            names the tests that it passed, strongest first. In two modes, the rows' covariates
            come first, and `mode` says whether each describes the "rows" or the "columns".
        """
        return covariate_table(result_of(self))

    def associations(self) -> pd.DataFrame:
        """What each level of each covariate goes with, counted from the ties.

        The ratios describe the network as observed. They rest on no model, and their intervals
        allow for ties that share a node.

        Returns
        -------
        DataFrame
            Indexed by (covariate, level). A number is cut in thirds, and a covariate with many
            small levels has the row "(same level)". `nodes` have the level, and
            `mean_degree` is theirs. `activity_ratio` is that over the mean degree of the other
            levels' nodes. `mixing_ratio` is the number of ties among them over what their degrees
            predict, or in two modes that of the partners that two of them share. Each has a 95%
            interval, such as `mixing_low` to `mixing_high`. Directed ties also have
            `sending_ratio` and `receiving_ratio`. Counts, and several relations, are added up.
            A tie with a rating or an amount is weighted by that value's rank among the ties, with
            a mean weight of 1.
            With columns held fixed, each ratio is also pooled over the strata of those columns,
            as `adjusted_activity_ratio`, `adjusted_mixing_ratio` and so on.
            With groups or respondents, every ratio compares nodes that are alike in those. With
            ten groups or more, its interval comes from its spread over the groups.
        """
        result = result_of(self)
        with self._waiting("Counting"):
            rows = result.associations.rows(thread_count(self.n_jobs))
        directed, adjusted = result.network.directed, result.associations.adjusted
        return association_table(rows, result.encoding, directed, adjusted)

    def __str__(self) -> str:
        """Once fitted, an account of what was found."""
        if not hasattr(self, "_fitted"):
            return repr(self)
        return account(result_of(self), thread_count(self.n_jobs))

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        """In a notebook, a fitted model shows its findings in place of its parameters."""
        if not hasattr(self, "_fitted"):
            return super()._repr_mimebundle_(**kwargs)
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    @property
    def _repr_html_(self) -> Callable[[], str]:
        if not hasattr(self, "_fitted"):
            return super()._repr_html_
        return partial(fit_html, result_of(self), thread_count(self.n_jobs))

    def term_summary(self) -> pd.DataFrame:
        """The intercept, then one row for each coefficient of `terms`, in the order given.

        Returns
        -------
        DataFrame
            `estimate` is the change in a tie's log-odds for one unit of the term, with the other
            terms, sociability and positions held fixed, and `odds_ratio` is its exponential.
            For counts it is the change in the log of the expected count, with `rate_ratio`.
            For ratings and amounts it is in the log-odds of having a tie, whatever its value.
            `std_error` allows for reciprocity, clustering and hubs. It gives `p_value`, and the
            95% interval from `ci_low` to `ci_high`, by Student's t. They leave out the fit's bias
            of a few per cent of the estimate, and `note` says where that may exceed the error.
            `missing_pairs` counts those that got the term's mean. `note` gives a reference level,
            or says that the term is collinear or separated, and then its error is infinite.
            With ten groups or more, a term's error and interval come from its spread over the
            groups. With fewer they hold only for the groups at hand, and `note` says so.
            The terms have a fit of their own, so predictions use slightly flatter ones.
        """
        with self._waiting("Finding errors"):
            return term_table(result_of(self), thread_count(self.n_jobs))

    def group_summary(self) -> pd.DataFrame:
        """A table with one row a group, for a model fitted with `groups`.

        Returns
        -------
        DataFrame
            Its `nodes`, its `respondents` if some nodes were not asked, its `ties` and its
            `intercept`. Each term adds two columns: the group's own estimate, under the term's
            name, and that name with "_std_error". They are one Newton step from the shared
            estimate. They are NaN where the group's ties cannot estimate the term, and a column
            `note` then says so. A study of more than 200 groups has none.
        """
        return group_table(result_of(self))

    def layer_summary(self) -> pd.DataFrame:
        """A table with one row a relation, for a model fitted to a dict of them.

        Returns
        -------
        DataFrame
            Its `ties`, `unobserved` pairs and `intercept`, and in `weight_1`, `weight_2`, ... how
            much each column of `positions_` counts in it. A weight's mean over the relations is 1.
            `attrs["overlap"]` says how many times the relations repeat the same evidence, from 1
            to their number. The uncertainty allows for that.
        """
        return layer_table(result_of(self))

    def predict_edges(
        self, pairs: Any = None, *, layer: Any = None, given_ties: bool = False
    ) -> np.ndarray:
        """Tie probabilities or, if ties have values, expected values, with 0 for no tie.

        Parameters
        ----------
        pairs : array of shape (m, 2), or list of pairs, optional
            A NumPy array holds row numbers, and a list holds labels if the nodes have them.
            For directed ties the sender comes first, and in two modes the row. By default, all.
        layer : optional
            With several relations, the name of the one to predict.
        given_ties : bool
            Also use the other observed ties: shared partners, degrees, the reverse tie and the
            pair's other relations. A pair's own tie is never used. The first call takes up to ten
            refits, which later calls reuse.

        Returns
        -------
        ndarray of shape (m,), or the shape of A for all pairs
            A node's probability with itself, or with a node of another group, is 0. With
            `respondents`, it is what the survey would have found had everyone been asked.
        """
        result = result_of(self)
        network = result.network
        require_choice("given_ties", given_ties, (True, False))
        state = result.state.layer(place := layer_place(network, layer))
        if pairs is None:
            size = 8.0 * network.sizes[0] * network.sizes[-1]
            remedy = "Pass the pairs that you need, in batches."
            require_memory(size, f"Predicting all pairs of {network.n:,} nodes", remedy)
        else:
            pairs = network.locate(pairs, "pairs")
        if given_ties:
            with self._waiting("Refitting"):
                given = self._given_ties()
                return given.predict_matrix(place) if pairs is None else given.predict(pairs, place)
        mean = state.model.family.mean
        return predict_matrix(state, mean) if pairs is None else predict_pairs(state, pairs, mean)

    def _given_ties(self) -> GivenTies:
        if (result := result_of(self)) not in _PREDICTORS:
            fit = Resumed.of(result, thread_count(self.n_jobs))
            _PREDICTORS[result] = GivenTies(fit, bool(result.state.has_slopes.any()))
        return _PREDICTORS[result]

    def predict_covariates(self) -> np.ndarray | pd.DataFrame:
        """What each node's position predicts of its covariates, missing ones included.

        Returns
        -------
        ndarray, or DataFrame if Y had column names
            One column for each row of `coef_`: the probability of a 1 or of a level, or the
            expected value of a number. Skipped and all-missing covariates are NaN.
        """
        return generate.predict_covariates(result_of(self))

    def transform(
        self, A_new: Any, Y_new: Any = None, *, pair_covariates: Any = None, groups: Any = None
    ) -> np.ndarray:
        """Positions of new nodes. The fitted nodes do not move.

        Parameters
        ----------
        A_new : array, sparse matrix or DataFrame of shape (m, n), or None
            The new nodes' ties to the fitted ones. NaN is an unknown tie, and None means that
            all are unknown; a row of zeros says that the node has none. For a directed model,
            the ties that they send, or a tuple (sent, received) of such matrices. For several
            relations, a dict with any of them. In two modes, the new nodes are rows.
        Y_new : array, sparse matrix or DataFrame of shape (m, q), optional
            Their covariates, with the columns that `fit` had. A DataFrame may lack those that
            neither relate by position nor are in a term.
        pair_covariates : dict, optional
            For each "edgecov(name)" in `terms`, the values in the form of A_new.
        groups : sequence or column name, optional
            In a study, each new node's group. By default, that of the nodes that it is tied to.

        Returns
        -------
        ndarray of shape (m, k)
            The new nodes' positions.
        """
        with serial_blas():
            return transform(result_of(self), A_new, Y_new, pair_covariates, groups, self.n_jobs)

    def sample(self, random_state: Any = None, *, covariates: bool = True) -> generate.Sample:
        """Draw a new network and new covariates for the fitted nodes.

        A dyad's two directions go together as `reciprocity_` says.
        Ties stay within groups, and are drawn as if everyone had been asked.

        A drawn covariate relates to the ties only through the positions, so its ratios are much
        nearer 1 than the observed ones. Power that is simulated from draws is therefore far too
        low. To plan a study, use `plan_study`.

        Parameters
        ----------
        random_state : int, Generator or None
            The same integer gives the same draw.
        covariates : bool
            Set it to False to draw the network alone.

        Returns
        -------
        Sample
            With `adjacency`, `covariates` and `column_covariates`.
        """
        return generate.sample(result_of(self), generator(random_state), covariates)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to one .npz file at exactly `path`, for `fastlsm.load`.

        The file holds the fitted network's ties and labels, the values that its terms read, and
        `associations()`, but not the rest of the covariates.
        """
        name = "JointLSMLasso" if hasattr(self, "get_support") else "JointLSM"
        with self._waiting("Saving"):
            record = saving.to_record(name, result_of(self), thread_count(self.n_jobs))
            model_file.write(path, record)


@cache
def _parameter_names(constructor: Any) -> list[str]:
    """Those of `get_params`, which reads the signature at every call."""
    return sorted(set(inspect.signature(constructor).parameters) - {"self"})
