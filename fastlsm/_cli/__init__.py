"""The command line."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext

from .arguments import parser
from .startup import quick_imports


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Bad input gives status 2 and one plain message."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a label must not crash a narrow console
    arguments = parser().parse_args(argv)
    arguments.words = list(sys.argv[1:] if argv is None else argv)
    try:
        # These are slow, so --help and usage errors come before them.
        with quick_imports() if argv is None else nullcontext():
            from .._config import build_notices
            from . import commands

        for notice in build_notices():
            print(f"warning: {notice}", file=sys.stderr)
        getattr(commands, arguments.command)(arguments)
    except BrokenPipeError:
        sys.stdout = None  # nothing is listening, so do not flush on the way out
        return 141
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"fastlsm: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("fastlsm: interrupted.", file=sys.stderr)
        return 130
    return 0
