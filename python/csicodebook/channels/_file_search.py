"""Which of a file's arrays is the channel. docs/files.md states the rules."""

import itertools
import math
import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from .._args import spelling
from .._storage import reading
from .._storage.names import EVERY
from .._storage.variable import (
    ELSEWHERE,
    PART_NAMES,
    SPARSE,
    Array,
    ContentError,
    Variable,
    quoted,
    within_limit,
)

# An error that named more variables than this would be too long to read.
_MOST_LISTED = 8
_INDICES = re.compile(r"\{\d+\}|\(\d+\)")

# These four match the words of a name, which are in lower case and joined by spaces.
_CHANNEL = re.compile(r"chan|csi|cfr|\b(h|ch|cir|ctf)(est|hat|true|mat|freq|time|ls|[dfktu]l?)?\b")
_OTHER_SIGNAL = re.compile(
    r"precod|codebook|pilot|dmrs|steer|\b(w|cov|covariance|corr|correlation|noise|weights?)\b"
)
_TABLE = re.compile(
    r"\b(pos|loc|coord|xyz?\b|freq|time|delay|tau|dist|angle|[az]o[ad]|do[ad]|snr|sinr|rssi|"
    r"path ?loss|power|label|ind(ex|ices)|idx|mask|speed|velocit|height|heading)"
)
# After a channel's name, these give its domain and do not make it a table.
_DOMAIN = re.compile(r"\b(freq|time)")
# This matches a whole name that says "channel" and nothing else.
_JUST_CHANNEL = re.compile(r"(^|[./])(h|ch|chan|channels?|csi|cfr)$", re.IGNORECASE)


class Choice(NamedTuple):
    """The array that is taken for the channel."""

    channel: Variable
    #: The others that might have been meant, of which the user is warned.
    rivals: Sequence[Variable] = ()

    @property
    def reason(self) -> str:
        """Why the channel was preferred to its rivals, as part of a sentence."""
        return "for its name" if _is_named_channel(self.channel) else "as the only readable array"


class _Parts(NamedTuple):
    """The names of two real arrays that look like the parts of a complex one."""

    real: str
    imag: str


def named(lister: reading.Lister, name: str, max_bytes: int) -> Variable:
    """Find the numeric array of that name. Each ``{:}`` or ``(:)`` in it adds a leading axis."""
    # HDF5 tools print paths from the root, and such paths end up as names in .npz files.
    relative = name.removeprefix("/")
    for written in dict.fromkeys([name, relative, "/" + relative]):
        elements: list[Variable] = []
        nbytes = 0
        for variable in lister(written):
            if not variable.obstacle and not variable.position:
                return _numeric(variable)
            elements.append(variable)
            nbytes += variable.nbytes
            within_limit(name, nbytes, max_bytes)
        if elements:
            return _stacked(written, [_numeric(element) for element in elements])
    others = reading.first(lister(None))
    # Lead with those that the user most likely meant.
    stem = re.split(r"[({]", relative)[0].lower()
    others.sort(key=lambda other: (stem not in other.name.lower(), -len(other.shape)))
    raise ContentError(
        f"has no array {quoted(name) if name else repr(name)}; it has {listing(others)}"
        + _stacking_advice(others, lead="; ")
    )


def _numeric(variable: Variable) -> Variable:
    """Refuse a variable that is not an array of numbers."""
    if variable.obstacle:
        # This raises the error that names the obstacle.
        variable.read()
    dtype = variable.dtype
    if dtype.kind in "iufc":
        return variable
    if dtype.kind in "US":
        held = "text"
    else:
        held = f"records of {dtype.names}" if dtype.names else dtype.name
    raise ContentError(f"has {quoted(variable.name)}, but it holds {held}, not numbers")


def _stacked(name: str, elements: Sequence[Variable]) -> Variable:
    """Join the elements in one array. None may be missing, or the rest would change indices."""
    first = elements[0]
    counts = tuple(count for _, count in first.position)
    for other in elements:
        if other.shape != first.shape:
            raise ContentError(
                f"has {first} and {other}; to be stacked as {quoted(name)} they must be of one "
                "shape, so load them one at a time"
            )
        if tuple(count for _, count in other.position) != counts:
            raise ContentError(
                f"has {quoted(first.name)} and {quoted(other.name)} in arrays of different "
                f"lengths, so {quoted(name)} is not rectangular; put an index in place of a colon"
            )
    by_index = {tuple(index for index, _ in element.position): element for element in elements}
    if len(by_index) < math.prod(counts):
        every_index = itertools.product(*map(range, counts))
        absent = iter(next(index for index in every_index if index not in by_index))
        absent_name = EVERY.sub(lambda colon: colon[0].replace(":", str(next(absent) + 1)), name)
        raise ContentError(f"has no array {quoted(absent_name)}, which {quoted(name)} needs")
    # MATLAB saves an array as real when its imaginary part happens to be zero.
    dtype = np.result_type(*{element.dtype for element in elements})

    def read() -> Array:
        stack = np.empty(0)
        for index, element in by_index.items():
            values = element.read()
            # Memory is reserved once one element has proved the shape true.
            if element is first:
                stack = np.empty(counts + first.shape, dtype)
            stack[index] = values
        return stack

    return Variable(name, shape=counts + first.shape, dtype=dtype, read=read)


def the_channel(lister: reading.Lister) -> Choice:
    """Find the one array that is the channel, or raise an error that lists the candidates."""
    everything = reading.first(lister(None))
    if len(everything) > reading.MOST_SEARCHED:
        raise ContentError(
            f"has over {reading.MOST_SEARCHED:,} variables, {listing(everything)}; name one "
            f"{spelling.by('variable')}{_stacking_advice(everything, lead=', or ')}"
        )
    if any(variable.name == reading.RESULT_HEADER for variable in everything):
        raise ContentError("holds a saved codebook or selection; csicodebook.load reads it")
    if len(everything) == 1:
        return Choice(_numeric(everything[0]))

    variables = _without_aliases(everything)
    pairs = _split_pairs([variable for variable in variables if _is_numeric_matrix(variable)])
    part_names = {name for pair in pairs for name in pair}
    candidates = [v for v in variables if v.name in part_names or _can_be_channel(v)]
    if not candidates:
        raise ContentError(
            f"has no array that looks like a channel; it has {listing(everything)}"
            + _stacking_advice(everything, lead="; ")
        )

    leader = _leader(candidates)
    if leader is not None:
        candidates = [
            v
            for v in candidates
            if v is leader or v.name in part_names or not _is_something_else(v, leader)
        ]
        rivals = [variable for variable in candidates if variable is not leader]
        if not rivals and _is_named_other_signal(leader):
            # Beside an array that is called a precoder or the like, unlikely ones count too.
            candidates = [v for v in variables if v is leader or _could_just_be_channel(v, leader)]
            rivals = [variable for variable in candidates if variable is not leader]
        if not pairs and all(_gives_way(rival, leader) for rival in rivals):
            return Choice(leader, rivals)
    if len(candidates) == 1:
        return Choice(_numeric(candidates[0]))

    advice = f"name one {spelling.by('variable')}" + _stacking_advice(candidates, lead=", or ")
    if pairs:
        real = spelling.setting("variable", repr(pairs[0].real))
        imag = spelling.setting("imag", repr(pairs[0].imag))
        advice += f", or join two parts with {real}, {imag}"
    raise ContentError(f"has {len(candidates)} possible channels, {listing(candidates)}; {advice}")


def _without_aliases(variables: Sequence[Variable]) -> list[Variable]:
    """Keep one name of each stored array: if possible, one that says that it is the channel."""
    kept: dict[Hashable, int] = {}
    # Of two names the later one stays, so those of channels go last.
    for index in sorted(range(len(variables)), key=lambda k: _is_named_channel(variables[k])):
        kept[variables[index].identity or index] = index
    return [variables[index] for index in sorted(kept.values())]


def _can_be_channel(variable: Variable) -> bool:
    """Tell whether a variable is a candidate, whatever else the file holds."""
    if variable.obstacle:
        return _is_array(variable) or _is_named_channel(variable)
    is_complex = variable.dtype.kind == "c"
    if not _is_numeric_matrix(variable):
        return is_complex and variable.size > 1 and _is_named_channel(variable)
    return is_complex or _long_axes(variable) >= 2 or _is_just_channel(variable)


def _leader(candidates: Sequence[Variable]) -> Variable | None:
    """Find the only complex stack, or if there is none the only matrix, or else the only vector."""
    readable = [variable for variable in candidates if not variable.obstacle]
    stacks = [variable for variable in readable if _is_complex_stack(variable)]
    matrices = [variable for variable in readable if _is_numeric_matrix(variable)]
    leaders = stacks or matrices or readable
    return leaders[0] if len(leaders) == 1 else None


def _could_just_be_channel(variable: Variable, leader: Variable) -> bool:
    """Tell whether a variable is at least an unlikely channel, as any complex vector is."""
    if _is_complex_stack(leader) and _is_something_else(variable, leader):
        return False
    if variable.dtype.kind in "iufc" and variable.size > 1:
        return variable.dtype.kind == "c" or _is_named_channel(variable)
    return bool(variable.obstacle)


def _is_something_else(variable: Variable, leader: Variable) -> bool:
    """Tell whether a variable is no channel beside this leader, so that it needs no warning."""
    if variable.obstacle:
        return _is_named_table(variable) and not _is_named_channel(variable)
    if not _is_complex_stack(leader):
        return False
    is_real = variable.dtype.kind != "c"
    if is_real and _is_named_table(variable):
        return True
    is_leader_doubtful = _is_named_other_signal(leader) and not _is_named_channel(leader)
    if is_leader_doubtful or _is_named_channel(variable):
        return False
    return _is_named_other_signal(variable) or (is_real and len(variable.shape) == 2)


def _gives_way(rival: Variable, leader: Variable) -> bool:
    """Tell whether the leader may be taken in spite of this rival, with a warning."""
    if _is_just_channel(rival) and len(rival.shape) != 1:
        return False
    if _is_named_channel(leader) and _is_lesser(rival, leader):
        return True
    if _is_named_other_signal(leader):
        return False
    if not _is_array(rival):
        # Objects and the like are often the settings of a channel, and named after it.
        return _is_named_channel(leader) or leader.dtype.kind == "c"
    return _is_named_channel(leader) and not _is_named_channel(rival)


def _is_lesser(rival: Variable, leader: Variable) -> bool:
    """Tell whether a rival's form alone makes it less likely to be the channel than the leader."""
    if rival.obstacle:
        return not _is_array(rival) and _is_numeric_matrix(leader)
    if len(rival.shape) == 1:
        return _is_numeric_matrix(leader)
    is_real_table = rival.dtype.kind != "c" and len(rival.shape) == 2
    return _is_complex_stack(leader) and (is_real_table or _long_axes(rival) < 2)


def _is_array(variable: Variable) -> bool:
    """Tell an array, even one that cannot be read here, from an object or the like."""
    return variable.obstacle in ("", SPARSE, ELSEWHERE)


def _is_numeric_matrix(variable: Variable) -> bool:
    return variable.dtype.kind in "iufc" and len(variable.shape) >= 2 and variable.size > 1


def _is_complex_stack(variable: Variable) -> bool:
    return variable.dtype.kind == "c" and len(variable.shape) >= 3 and _long_axes(variable) >= 2


def _long_axes(variable: Variable) -> int:
    """Count the axes that are longer than 1, since MATLAB gives vectors two axes too."""
    return sum(length > 1 for length in variable.shape)


def _last_name(variable: Variable) -> str:
    """Give a variable's name without its indices and the structs or groups that hold it."""
    return re.split(r"[./]", _INDICES.sub("", variable.name))[-1]


def _words(variable: Variable) -> str:
    """Split the last name into words, so that ``noiseCov_2`` gives ``"noise cov"``."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", _last_name(variable))).lower()


def _is_just_channel(variable: Variable) -> bool:
    return bool(_JUST_CHANNEL.search(variable.name))


def _is_named_channel(variable: Variable) -> bool:
    return _last_name(variable).startswith("H") or bool(_CHANNEL.search(_words(variable)))


def _is_named_other_signal(variable: Variable) -> bool:
    return bool(_OTHER_SIGNAL.search(_words(variable)))


def _is_named_table(variable: Variable) -> bool:
    """Tell the names of tables, which include ``channel_delays`` but not ``H_freq``."""
    words = _words(variable)
    if _is_named_channel(variable):
        words = _DOMAIN.sub("", words)
    return bool(_TABLE.search(words))


def _split_pairs(arrays: Sequence[Variable]) -> list[_Parts]:
    """Find the real arrays whose names differ as those of a real and an imaginary part do."""
    reals = {array.name.lower(): array for array in arrays if array.dtype.kind != "c"}
    pairs = []
    for (name, array), (real_word, imag_word) in itertools.product(reals.items(), PART_NAMES):
        for match in re.finditer(real_word, name):
            partner = reals.get(name[: match.start()] + imag_word + name[match.end() :])
            if partner is not None and partner.shape == array.shape:
                pairs.append(_Parts(real=array.name, imag=partner.name))
    return pairs


def _stacking_advice(variables: Sequence[Variable], *, lead: str) -> str:
    """Advise a name with colons, if several cells or struct elements hold a likely channel."""
    families: dict[str, list[Variable]] = {}
    for variable in variables:
        if not variable.obstacle and _can_be_channel(variable):
            with_colons = _INDICES.sub(lambda index: f"{index[0][0]}:{index[0][-1]}", variable.name)
            families.setdefault(with_colons, []).append(variable)
    examples = {name: members[0] for name, members in families.items() if len(members) > 1}
    if not examples:
        return ""

    def likelihood(name: str) -> tuple[bool, bool]:
        return _is_named_channel(examples[name]), examples[name].dtype.kind == "c"

    example = max(examples, key=likelihood)
    return f"{lead}stack them with {spelling.setting('variable', repr(example))}"


def listing(variables: Sequence[Variable]) -> str:
    """List the first few variables with their types and shapes, for a message."""
    if not variables:
        return "no variables"
    more = ", ..." if len(variables) > _MOST_LISTED else ""
    return ", ".join(map(str, variables[:_MOST_LISTED])) + more
