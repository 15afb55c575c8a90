"""A paragraph for the methods section of a paper."""

from typing import Any

from .._fitted.findings import listed
from .._version import __version__
from .common import CITATION

_TESTS = {
    "position": "the latent positions",
    "activity": "degree",
    "mixing": "mixing (whether tied nodes are alike in it)",
}


def model_sentences(estimator: Any, what: str, layered: bool, chosen: bool) -> list[str]:
    """`chosen` says that the dimension came from cross-validation."""
    law = "negative binomial" if estimator.family == "count" else "logistic"
    geometry = "inner product of" if estimator.geometry == "inner" else "distance between"
    effects = "sender and receiver effects" if estimator.directed else "sociability effects"
    k = estimator.n_components
    sentences = [
        f"We fitted a {law} latent space model to {what}, by variational inference in fastlsm "
        f"{__version__}, which builds on {CITATION}.",
        f"Each pair's predictor had an intercept, the two nodes' {effects}, and the {geometry} "
        f"their positions in {k} dimension{'s' * (k > 1)}.",
    ]
    if layered:
        sentences.append(
            "The relations shared the effects and positions, each with its own intercept and "
            "weights for the dimensions. The likelihood allowed for ties that they repeat."
        )
    if estimator.terms:
        sentences.append(
            f"The model also had terms for {listed(estimator.terms, 99)}, with standard errors "
            "from the inverse Hessian of the whole objective."
        )
    if chosen:
        sentences.append(
            "The dimension was the smallest within one standard error of the best log-loss in "
            "five-fold cross-validation over pairs."
        )
    return sentences


def test_sentences(estimator: Any, tested: int) -> list[str]:
    held = f", holding {listed(estimator.adjust_for, 99)} fixed" if estimator.adjust_for else ""
    which = "The one covariate" if tested == 1 else f"Each of {tested:,} covariates"
    return [
        f"{which} was tested for a relation to {listed([_TESTS[t] for t in estimator.tests])}"
        f"{held}. The positions for these tests came from the network alone, and nodes that "
        "lacked a covariate were left out of its tests."
    ]


def selection_sentence(fdr: float) -> str:
    return (
        "Covariates were selected on their combined p-values by the Benjamini–Hochberg procedure, "
        f"at a false discovery rate of {fdr * 100:g}%."
    )


RATIOS = (
    "Activity ratios compare mean degrees, and mixing ratios compare the ties within a group with "
    "the number that its degrees predict. Both are pooled over the strata of any columns that are "
    "held fixed, and are otherwise unadjusted. Their 95% intervals allow for dependence between "
    "ties that share a node."
)
