"""From what the user lists (names, schemes, codebooks) to labelled schemes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ... import _codebook_names, feedback
from ..._args import check
from ..._codebook import Codebook
from ..._compressor import Compressor
from ...feedback import Scheme
from .._phy.receiver import is_open_loop
from .handset import Handset
from .references import REFERENCES
from .uplink import placeholder

Entry: TypeAlias = str | Scheme | Codebook
Entries: TypeAlias = Entry | Handset | Sequence[Entry | Handset] | Mapping[str, Entry | Handset]

DEFAULT_PORTS = 4
# These say what a scheme's CQIs mean, so the scheme keeps them in another mode.
_CQI_OPTIONS = ("cqi_table", "time_cqi")
# A scheme in another mode loses these.
_OPTIONS_OF_A_MODE = ("reporting_band", "subband_cqi_bits")
# The ports of the panels (N1, 1) in TS 38.214 Table 5.2.2.2.1-2, and the two-port codebook.
_NR_LINES = (2, 4, 8, 12, 16, 24, 32)


def labelled(schemes: Entries) -> dict[str, Handset]:
    """Give each entry a label of its own, and a plain handset. A repeated name gets a number."""
    listed: list[tuple[str | None, object]]
    if isinstance(schemes, Mapping):
        listed = [
            (check.instance("a key of schemes", key, str), entry) for key, entry in schemes.items()
        ]
    elif isinstance(schemes, list | tuple):
        listed = [(None, entry) for entry in schemes]
    else:
        listed = [(None, schemes)]
    if not listed:
        raise ValueError(f"schemes is {check.shown(schemes)}; it must hold at least one")

    unlabelled = []
    for name, entry in listed:
        if not isinstance(entry, str | Scheme | Codebook | Handset):
            hint = ""
            if callable(entry):
                hint = "; call it first, or make a codebook of it with csi.codebooks.compressor"
            raise TypeError(
                f"schemes has {check.shown(entry)}; each must be the name of a scheme or "
                f"codebook, a Scheme or a Codebook, or a Handset{hint}"
            )
        unlabelled.append((name, entry if isinstance(entry, Handset) else Handset(entry)))

    names = [handset._name for _, handset in unlabelled]
    handsets: dict[str, Handset] = {}
    for name, handset in unlabelled:
        if name is None:
            name = handset._name
            # The bare name must not come to mean a noisy or predicting variant of that scheme.
            if not handset._is_plain and names.count(name) > 1:
                name = repr(handset)
        label = name
        count = 1
        while label in handsets or label in REFERENCES:
            count += 1
            label = f"{name} #{count}"
        if isinstance(handset.scheme, str):
            handset = replace(handset, scheme=_looked_up(handset.scheme))
        handsets[label] = handset
    return handsets


def _looked_up(text: str) -> str | Codebook:
    """Find what a name stands for. A scheme stays a name until the channel is known."""
    for name in feedback.schemes():
        if name.lower() == text.lower():
            return name
    if "/" in text and not _codebook_names.is_file(text):
        # Its error lists the names that come closest.
        return feedback.scheme(text).name
    try:
        return _codebook_names.parse(text)
    except ValueError as error:
        raise ValueError(f"{text!r} is not a scheme such as nec/1.2, and {error}") from None


def _fits_any_ports(entry: Entry) -> bool:
    return isinstance(entry, str) and entry.startswith("nr/")


def ports(handsets: Mapping[str, Handset]) -> int | None:
    """Give the schemes' ports; None if they are all names of NR's, which fit any panel."""
    entries = {label: handset.scheme for label, handset in handsets.items()}
    counts = {
        label: _codebook(feedback.scheme(entry) if isinstance(entry, str) else entry).ports
        for label, entry in entries.items()
        if not _fits_any_ports(entry)
    }
    if len(set(counts.values())) > 1:
        raise ValueError(f"schemes have the port counts {counts}; to share drops they must agree")
    return next(iter(counts.values()), None)


def _codebook(entry: Scheme | Codebook) -> Codebook:
    return entry if isinstance(entry, Codebook) else entry.codebook


def bandwidth(handsets: Mapping[str, Handset]) -> int | None:
    """Give the resource blocks of the widest scheme that the user has built for a bandwidth."""
    entries = (handset.scheme for handset in handsets.values())
    built = (entry.subbands for entry in entries if isinstance(entry, Scheme))
    return max((sum(sizes) for sizes in built if sizes), default=None)


@dataclass(frozen=True)
class Setting:
    """What a scheme is fitted to."""

    rx: int
    tx: int
    resource_blocks: int
    max_rank: int | None
    mode: str | None
    subband_size: int | None
    panel: tuple[int, int] | None

    def __post_init__(self) -> None:
        if self.max_rank is not None:
            check.integer("max_rank", self.max_rank, 1, self.rx)
        if self.mode is not None:
            check.instance("mode", self.mode, str)
        if self.subband_size is not None:
            check.integer("subband_size", self.subband_size, 1)
            if self.mode is None:
                raise ValueError(
                    f"subband_size is {self.subband_size} but mode is None; give a mode that has "
                    "subbands, such as 'mode3-2'"
                )

    @property
    def layers(self) -> int:
        return int(self.max_rank or self.rx)

    def scheme(self, label: str, entry: Entry) -> Scheme:
        """Build the scheme that an entry stands for, with this bandwidth, rank and mode."""
        limit = self.layers
        offered = entry.ranks if isinstance(entry, Scheme | Codebook) else (1,)
        if offered[0] > limit:
            raise ValueError(
                f"the lowest rank of {label!r} is {offered[0]}; with {self.rx} receive antennas "
                f"and max_rank={self.max_rank} it must be at most {limit}"
            )
        built = self._named(entry) if isinstance(entry, str) else entry
        codebook = _codebook(built)
        if isinstance(built, Codebook):
            return self._from_codebook(label, codebook, limit)
        # An open-loop scheme has no precoders to report in another mode.
        if self._has_mode_for(codebook) and not is_open_loop(built):
            scheme = self._from_codebook(label, codebook, limit)
            kept = {key: built._recipe[key] for key in _CQI_OPTIONS if key in built._recipe}
            return Scheme._of(scheme._recipe | kept) if kept else scheme
        if isinstance(entry, str):
            return self._named(entry, max_rank=limit, resource_blocks=self.resource_blocks)
        if not all(built._band.is_reported):
            raise ValueError(f"{label!r} has a reporting band; a simulation sends on every subband")
        if self.max_rank is not None and offered[-1] > limit:
            return built.restrict(rank_bitmap=2**limit - 1)
        return built

    def doubts(self, handsets: Mapping[str, Handset]) -> list[str]:
        """List the signs that the mode does not do what its user meant."""
        if self.mode is None:
            return []
        entries = {label: handset.scheme for label, handset in handsets.items()}
        built = {
            label: self._named(entry) if isinstance(entry, str) else entry
            for label, entry in entries.items()
        }
        in_mode = {
            label: entry for label, entry in built.items() if self._has_mode_for(_codebook(entry))
        }
        if not in_mode:
            return [f"mode is {self.mode!r}, but only NR's modes apply to these schemes"]
        return [
            f"mode is {self.mode!r}, so {label!r} is rebuilt in that mode without its {option}"
            for label, entry in in_mode.items()
            for option in _OPTIONS_OF_A_MODE
            if isinstance(entry, Scheme) and option in entry._recipe
        ]

    def _has_mode_for(self, codebook: Codebook) -> bool:
        return self.mode is not None and codebook._suits_mode(self.mode)

    def _named(self, name: str, **options: Any) -> Scheme:
        if not _fits_any_ports(name):
            return feedback.scheme(name, **options)
        if self.panel is not None:
            return feedback.scheme(name, panel=self.panel, **options)
        # A model with no panel is a line of antennas, and an array does not say what it is.
        if self.tx not in _NR_LINES:
            raise ValueError(
                f"channel has {self.tx} transmit antennas; {name!r} takes a line of "
                f"{', '.join(map(str, _NR_LINES))}. For any other panel pass "
                f"csi.feedback.scheme({name!r}, panel=(n1, n2))"
            )
        return feedback.scheme(name, panel=(self.tx // 2, 1), **options)

    def _from_codebook(self, label: str, codebook: Codebook, limit: int) -> Scheme:
        options: dict[str, Any] = {"resource_blocks": self.resource_blocks}
        if self._has_mode_for(codebook):
            options |= {"mode": self.mode, "subband_size": self.subband_size}
        else:
            options["mode"] = codebook._default_mode
        if isinstance(codebook, Compressor):
            codebook = placeholder(codebook)
        return Scheme(codebook, name=label, max_rank=limit, **options)
