"""The entry point, and the one place where failures become messages and exit codes."""

import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from riccati_cli.cli.app import build_app
from riccati_cli.cli.terminal import say
from riccati_cli.core.errors import UsageError, describe

FAILURE, WRONG_USAGE, INTERRUPTED, TERMINATED = 1, 2, 130, 143


def main() -> NoReturn:
    # Unwinding, unlike the default death, removes half-written files.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    # With stderr closed (2>&-), print would send messages into the table on stdout.
    sys.stderr = sys.stderr or io.StringIO()
    # Imports make objects by the hundred thousand, and little garbage for a collection to find.
    gc.set_threshold(100_000)
    # OpenBLAS's idle threads spin on cores that ours need. This stops them after 2²⁰ cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    status = run(sys.argv[1:])
    if status:
        # An orderly exit would wait for busy threads, and complain again of a closed pipe.
        sys.stderr.flush()
        os._exit(status)
    # Spares a last garbage collection, which would be a tenth of a short command.
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        try:
            build_app(*arguments[:1])(list(arguments), prog_name="riccati")
        except SystemExit as stop:
            if stop.code:
                raise
        sys.stdout.flush()
    except SystemExit as stop:
        if stop.code in (INTERRUPTED, TERMINATED):
            say("Interrupted.")
        return stop.code if isinstance(stop.code, int) else FAILURE
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except Exception as error:
        if _is_closed_pipe(error):
            return FAILURE
        if "--debug" in arguments:
            raise
        say(describe(error), "Error")
        return WRONG_USAGE if isinstance(error, UsageError) else FAILURE
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    # Windows reports one as an invalid argument.
    codes = (errno.EPIPE, errno.EINVAL) if os.name == "nt" else (errno.EPIPE,)
    return isinstance(error, OSError) and error.errno in codes and not error.filename
