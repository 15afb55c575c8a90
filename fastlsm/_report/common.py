"""What the fit's report and the pilot's share."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .._config import configuration
from .._io.common.names import ENDPOINT_NAMES, ID_NAMES
from .markup import tag

CITATION = (
    "Crenshaw, Zhang and Onnela, “Covariate Selection for Joint Latent Space Modeling of Sparse "
    "Network Data”"
)
_QUOTED = re.compile(r"""(?<!\w)(?:'((?:\\.|[^'\\])*)'|"((?:\\.|[^"\\])*)")""")


def without_quotations(text: str, harmless: Collection[str]) -> str:
    """Messages quote ids and cells, which may say who a node is."""
    harmless = {*harmless, *ID_NAMES, *(name for ends in ENDPOINT_NAMES for name in ends)}

    def shown(quotation: re.Match[str]) -> str:
        words = quotation[1] or quotation[2]
        return quotation[0] if words in harmless else "(withheld)"

    return _QUOTED.sub(shown, text)


def kind_of_page(node_data: bool) -> str:
    if not node_data:
        return tag("p", "This page holds no node-level data: only counts and summaries.", "kind")
    return tag(
        "p",
        "This page holds node-level data: labels, positions and covariates. Share it as you "
        "would the data, or leave them out with --no-node-data (node_data=False).",
        "kind",
    )


def doubts(texts: Collection[str]) -> Iterator[str]:
    if texts:
        yield tag("h2", "Check these first", "doubts")
        yield from (tag("p", text, "warning") for text in texts)


def q_value(value: float) -> str:
    return "" if value != value else "<0.0001" if value < 1e-4 else f"{value:.2g}"


def settings(
    command: str, estimator: str, parameters: Mapping[str, Any], **facts: Any
) -> Iterator[str]:
    arguments = ", ".join(f"{name}={value!r}" for name, value in parameters.items())
    yield tag("pre", command) * bool(command) + tag("pre", f"{estimator}({arguments})")
    facts = configuration() | facts
    yield tag("p", "; ".join(f"{name}: {value}" for name, value in facts.items()), "small")
