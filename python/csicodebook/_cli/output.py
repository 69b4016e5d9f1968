"""What the commands write: one-line messages, and files that never replace an input."""

import os
import sys
from collections.abc import Collection, Iterable

from .._storage.reading import checked_path

# In characters: a few lines of a terminal.
_LONGEST_CAUSE = 300


def one_line(message: str) -> str:
    return " ".join(line.strip() for line in message.splitlines())


def described(error: BaseException) -> str:
    """Put another library's error on one line. Its message may be empty, or a whole log."""
    kind = type(error).__name__
    cause = one_line(str(error))
    if len(cause) > _LONGEST_CAUSE:
        cause = f"{cause[:_LONGEST_CAUSE]}..."
    return f"{kind}: {cause}" if cause else kind


def warn(message: str) -> None:
    print(f"warning: {one_line(message)}", file=sys.stderr)


def extension(path: str) -> str:
    """Give a file's extension in lower case, without the dot."""
    return os.path.splitext(path)[1].removeprefix(".").lower()


def destination(
    flag: str, text: str, extensions: Collection[str], inputs: Iterable[tuple[str, str | None]]
) -> str:
    """Check the name of an output file before any work is done, and give its path.

    ``inputs`` has the role and the name of each file that the output must not replace.
    """
    path = checked_path(text)
    for role, input_name in inputs:
        if input_name is not None and _is_same_file(path, checked_path(input_name)):
            raise ValueError(f"{flag} is {text}, the {role}'s own file; choose another")
    if extension(path) not in extensions:
        raise ValueError(f"{flag} is {text}; it must end in one of .{', .'.join(extensions)}")
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path) or not os.path.isdir(folder):
        raise ValueError(f"{flag} is {text}; it must be a file in a folder that exists")
    return path


def _is_same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)
