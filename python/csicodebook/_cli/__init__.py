"""The ``csicodebook`` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from .._core import __version__
from . import compare, decode, flags, output, select

# These carry a message that was written for users.
_EXPLAINED = (ValueError, TypeError, OSError, ImportError)
# Exit statuses: argparse's own for an error, and the shell's for Ctrl-C.
_FAILED = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and give the exit status."""
    parser = flags.Parser(
        prog="csicodebook", description="MIMO precoding codebooks and channel-state feedback."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True)
    select.add_parser(subparsers)
    compare.add_parser(subparsers)
    decode.add_parser(subparsers)
    args = parser.parse_args(flags.normalised(sys.argv[1:] if argv is None else argv))
    try:
        _run(args)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough.
        pass
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BaseException as error:
        # A panic in the core and a cancelled task do not derive from Exception.
        is_explained = isinstance(error, _EXPLAINED) and str(error) != ""
        message = str(error) if is_explained else output.described(error)
        print(f"csicodebook {args.command}: error: {output.one_line(message)}", file=sys.stderr)
        return _FAILED
    return 0


def _run(args: argparse.Namespace) -> None:
    """Run the chosen command, with the library's warnings on one line each."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        # A table with ± in it should not be lost to an ASCII terminal.
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: output.warn(str(message))
            args.run(args)
    finally:
        _flush()


def _flush() -> None:
    """Flush the output now, so that a full disk or a closed pipe is reported like any error."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        # Python flushes once more at exit, and would report the failure again.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
