"""Column names that say what a column holds, and options that name a column."""

import re

from .common import File, examples

ID_NAMES = ("id", "nodeid", "node", "vertexid", "vertex", "key", "name", "label")
ROLE_NAMES = ("person", "friend", "respondent", "nominee", "actor", "user", "follower", "name")
NOMINEE_NAMES = ("friend", "nomin", "alter", "choice", "named", "peer", "advi", "partner")
WEIGHT_NAMES = ("weight", "weights", "value", "w", "strength", "count", "freq", "tie")
LAYER_NAMES = ("layer", "relation", "relationship", "interaction", "network", "type")
TOTAL_NAMES = ("total", "totals", "grandtotal")
ENDPOINT_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("tail", "head"),
    ("vertex1", "vertex2"),
)

# Words that tell what a column is, wherever they stand in its name.
KIND_WORDS = {*LAYER_NAMES, "kind", "sign", "valence", "generator", "question"}
WAVE_WORDS = {"wave", "round", "period", "phase", "year", "visit", "timepoint", "semester"}
GROUP_WORDS = {"group", "class", "classroom", "school", "village", "community", "site", "city"}
END_WORDS = {name for pair in ENDPOINT_NAMES for name in pair} | {"i", "j", "a", "b", "1", "2"}


def words_of(name: str) -> set[str]:
    """The words and numbers in tie_type, tieType or Wave2."""
    return {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name)}


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def stem(name: str) -> str:
    """A name without its counter: "friend" for friend2, and "person" for person_a."""
    return re.sub(r"[\W_]*[0-9]+|[\W_][a-z]$", "", name.lower())


def endpoint_columns(names: list[str]) -> tuple[int, int] | None:
    """The positions of a pair such as Source and Target, or from_id and to_id."""
    stems = [re.sub(r"(node)?(id)?$", "", plain(name), count=1) for name in names[:100]]
    for source, target in ENDPOINT_NAMES:
        if source in stems and target in stems:
            return stems.index(source), stems.index(target)
    return None


def find_column(file: File, names: list[str], wanted: str | int, option: str) -> int:
    """The position of a column given by name or by number, counting from 1."""
    text = str(wanted).strip()
    if isinstance(wanted, str):
        if text in names:
            return names.index(text)
        if text.lower() in (lowered := [name.lower() for name in names]):
            return lowered.index(text.lower())
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise file.error(
        f"it has no column {text!r}. Set the {option} option to one of {examples(names, 12)}, "
        f"or to a number from 1 to {len(names)}."
    )


def default_names(width: int) -> list[str]:
    return [f"column_{number}" for number in range(1, width + 1)]
