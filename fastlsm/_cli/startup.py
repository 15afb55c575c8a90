"""Importing quickly. It changes the whole process, so it is for one that only runs a command."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# scikit-learn imports it for functions that we never call, in a third of the time of all imports.
# Our own modules reach it through `import scipy`, which loads a submodule on first use.
RARELY_USED = "scipy.stats"


@contextmanager
def quick_imports() -> Iterator[None]:
    """Put off the rarely used module, and keep the others from the garbage collector for good.

    Modules live until the program ends, and scanning them costs a quarter of the time to load them.
    """
    gc.disable()
    try:
        sys.modules.setdefault(RARELY_USED, Placeholder(RARELY_USED))
        yield
    finally:
        gc.freeze()
        gc.enable()


class Placeholder(ModuleType):
    """It stands in `sys.modules` for a module, and imports that when one of its names is asked for.

    importlib's LazyLoader would not do, since an import statement is enough to make it load.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__spec__ = find_spec(name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__all__", "__path__"):
            raise AttributeError(name)  # as `inspect` asks every module for its __file__
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)
