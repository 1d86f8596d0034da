"""An object in a process of its own, for a library that bad input can crash or hang.

Such a library runs in C, where Python's signal handlers never get a turn. A process that only waits
for it can still be interrupted, and outlives it to say what happened.
"""

import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

# multiprocessing would either fork the library's state, or run the user's script again.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import _serve; _serve()"
)


class CrashError(Exception):
    """The other process died, or was stopped for taking too long."""


class Isolated:
    """Stands for the object. Its methods' arguments, results and errors travel by pickle."""

    def __init__(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._requests, self._replies = requests, replies

    def __getattr__(self, method: str) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            try:
                _send((method, arguments), self._requests)
                result = pickle.load(self._replies)
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                raise CrashError from error
            if isinstance(result, Exception):
                raise result
            return result

        return call


@contextmanager
def isolated(kind: type, seconds: float) -> Iterator[Any]:
    """Yield a stand-in for `kind()`, which lives in another process until the block ends.

    A call raises CrashError if that process dies, or spends over `seconds` of processor time on it.
    """
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _START]
    # A notebook's stderr may be no file, and a crash's last words would mean nothing to the user.
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        _send(sys.path, process.stdin)
        _send((kind, seconds), process.stdin)
        yield Isolated(process.stdin, process.stdout)
    finally:
        process.kill()
        process.wait()
        process.stdout.close()
        with suppress(OSError):
            process.stdin.close()


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _serve() -> None:
    """Answer calls until the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.simplefilter("ignore")
    # Imports make many objects, and little garbage.
    gc.set_threshold(100_000)
    # Whatever a library prints must not get among the replies.
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    kind, seconds = pickle.load(requests)
    instance = kind()
    while True:
        method, arguments = pickle.load(requests)
        with _deadline(seconds):
            try:
                result = getattr(instance, method)(*arguments)
            except Exception as error:
                result = error
        _send(result, replies)


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """End this process if the block overruns. That needs neither Python nor a living parent."""
    if sys.platform == "win32":
        # Windows has no timer of processor time, and a busy machine or a slow disk needs longer.
        faulthandler.dump_traceback_later(10 * seconds, exit=True)
        yield
        faulthandler.cancel_dump_traceback_later()
    else:
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, seconds)
        yield
        signal.setitimer(signal.ITIMER_PROF, 0)
