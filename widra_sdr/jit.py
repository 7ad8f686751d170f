"""Compiles inner loops with Numba, once, and says so while it happens."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything in fastmath except the promises of no NaN and no infinity, which a damaged file would break.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it on disk.

    It keeps the interpreter lock: most calls take microseconds, far less than handing the lock over does.
    """
    # A kernel that is called, not inlined, resolves to another copy when fresh than when cached, and the
    # copies round differently: a machine's first run would differ from its second in the last digit.
    options = {"cache": True, "forceinline": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    return cast(Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Numba raises this event only when it has no cached copy."""

    told = False

    def on_start(self, compilation: Any) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and not self.told:
            self.told = True
            print("Compiling the inner loops for this machine. This happens once.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
