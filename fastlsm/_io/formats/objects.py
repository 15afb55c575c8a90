"""Files that hold several named objects, as those of R and MATLAB do."""

from ..common.file import File
from ..common.messages import examples


def choose_object(file: File, names: list[str], likely: list[str]) -> str:
    """Which of a file's objects to read. The sheet option names it."""
    if file.sheet is not None:
        likely = [name for name in names if name == str(file.sheet)]
    elif not likely:
        likely = names
    if not names:
        raise file.error("it holds no table or matrix. Save one, or export it as CSV.")
    if len(likely) != 1:
        raise file.error(f"set {file.option('sheet')} to the one to read: {examples(names, 20)}.")
    if len(names) > 1:
        file.note(f"read {likely[0]!r} of {examples(names)} ({file.option('sheet')}).")
    return likely[0]
