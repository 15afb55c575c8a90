"""Stands in for Zig under Wine, which lacks the file locks that Zig needs.

It hands its arguments to Linux's build of the same Zig, which the variable ZIG names. Wine can
start a Linux program but cannot wait for it, so the status comes back in a file.
"""

import ctypes
import os
import re
import shlex
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

PATIENCE = 900  # seconds


def on_linux(word: str) -> str:
    return re.sub("(?i)C:/", f"{os.environ['WINEPREFIX']}/drive_c/", word.replace("\\", "/"))


with TemporaryDirectory() as folder:
    work = shlex.join([os.environ["ZIG"], *map(on_linux, sys.argv[1:])])
    Path(folder, "script").write_text(
        f"cd {shlex.quote(on_linux(os.getcwd()))}\n"
        f"here={shlex.quote(on_linux(folder))}\n"
        f'{work} >"$here/log" 2>&1\n'
        'echo $? >"$here/ending" && mv "$here/ending" "$here/status"\n',
        newline="\n",
    )
    ctypes.windll.kernel32.WinExec(f'Z:\\bin\\sh "{on_linux(folder)}/script"'.encode(), 0)
    deadline = time.monotonic() + PATIENCE
    while not Path(folder, "status").exists():
        if time.monotonic() > deadline:
            sys.exit("Zig did not answer.")
        time.sleep(0.1)
    print(Path(folder, "log").read_text("utf-8"), end="", file=sys.stderr)
    sys.exit(int(Path(folder, "status").read_text()))
