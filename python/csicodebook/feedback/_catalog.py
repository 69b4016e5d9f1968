"""The built-in schemes, by name."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from .. import codebooks
from .._args import check
from .._core import feedback as core
from .._type2 import Type2Codebook
from .._types import Bitmap
from . import _recipe
from ._scheme import Scheme


class _Type2Family(NamedTuple):
    """The constructors of a Type II scheme's codebook."""

    for_panel: Callable[..., Type2Codebook]
    for_port_selection: Callable[..., Type2Codebook]
    #: The options that this family alone takes.
    options: tuple[str, ...]


_TYPE2_FAMILIES = {
    "nr/type2": _Type2Family(
        for_panel=codebooks.nr_type2,
        for_port_selection=codebooks.nr_type2_ports,
        options=("beams", "psk", "subband_amplitude"),
    ),
    "nr/etype2": _Type2Family(
        for_panel=codebooks.nr_etype2,
        for_port_selection=codebooks.nr_etype2_ports,
        options=("combination", "r"),
    ),
}
_SHARED_TYPE2_OPTIONS = ("ports", "step", "encoder", "pmi", "subband_cqi")
_ALL_TYPE2_OPTIONS = (
    *(option for family in _TYPE2_FAMILIES.values() for option in family.options),
    *_SHARED_TYPE2_OPTIONS,
)
#: The options by which the core picks a built-in scheme's codebook.
_CODEBOOK_CHOICES = ("variant", "solution", "panel", "codebook_mode")
#: NR's mode, by whether the PMI and whether the CQI is sent for each subband.
_NR_MODES = {
    (False, False): "nr-wideband",
    (False, True): "nr-subband-cqi",
    (True, False): "nr-subband-pmi",
    (True, True): "nr-subband",
}


def schemes() -> list[str]:
    """The names that :func:`scheme` takes.

    >>> [name for name in csi.feedback.schemes() if name.startswith("nec/1")]
    ['nec/1.1', 'nec/1.2', 'nec/1.3', 'nec/1.4']
    """
    return core.names()


def variants(name: str) -> list[str]:
    """What each ``variant`` of a scheme is: its source, and the lists that set it apart.

    >>> for description in csi.feedback.variants("nec/1.2"):
    ...     print(description)
    EP 2 875 594 Table 1.2, alternative I; rank 1: i1 {0, 2, 4, 6, 8, 10, 12, 14}
    EP 2 875 594 Table 1.2, alternative I; rank 1: i1 {1, 3, 5, 7, 9, 11, 13, 15} (from the text)
    """
    return core.variants(check.instance("name", name, str))


def scheme(
    name: str,
    *,
    variant: int = 0,
    max_rank: int | None = None,
    resource_blocks: int | None = None,
    solution: Literal["2a", "2b"] = "2a",
    panel: tuple[int, int] | tuple[int, int, int] | None = None,
    codebook_mode: int | None = None,
    subband_size: int | None = None,
    first_block: int | None = None,
    quantity: str | None = None,
    sent_on: Literal["pucch", "pusch"] | None = None,
    resources: int | None = None,
    reporting_band: Bitmap | None = None,
    subband_cqi_bits: int | None = None,
    beams: int | None = None,
    psk: int | None = None,
    subband_amplitude: bool | None = None,
    combination: int | None = None,
    r: int | None = None,
    encoder: Literal["conventional", "refined", "rate"] | None = None,
    ports: int | None = None,
    step: int | None = None,
    pmi: Literal["subband", "wideband"] | None = None,
    subband_cqi: bool | None = None,
) -> Scheme:
    """A built-in feedback scheme.

    Parameters
    ----------
    name
        One of :func:`schemes`.
    variant
        Which of a table's alternatives, from 0; see :func:`variants`.
    max_rank
        The most layers that the handset supports. It sizes the rank reports.
    resource_blocks
        The bandwidth, which sets the subbands of a scheme that has them: by default 50 for LTE
        and 52 for NR.
    solution
        For ``nec/`` schemes, the codebook: see :func:`csicodebook.codebooks.lte_4tx_rel12`.
    panel, codebook_mode
        For ``nr/`` schemes, ``(n1, n2)`` and ``mode`` of :func:`csicodebook.codebooks.nr_type1`:
        by default ``(2, 1)`` and 1. A ``panel`` of ``(ng, n1, n2)`` selects
        :func:`csicodebook.codebooks.nr_multi_panel`.
    subband_size, first_block
        For ``nr/`` schemes: see :func:`nr_subbands`.
    quantity
        NR's ``reportQuantity``: ``"cri-RI-PMI-CQI"`` by default, ``"cri-RI-LI-PMI-CQI"``,
        ``"cri-RI-i1"``, ``"cri-RI-i1-CQI"`` or ``"cri-RI-CQI"``.
    sent_on
        The channel for which an NR report is configured. By default ``nr/wideband`` is on PUCCH,
        in one part, and the others are on PUSCH.
    resources
        The number of CSI-RS resources among which an NR report chooses: by default 1.
    reporting_band
        NR's ``csi-ReportingBand``: a bitmap of the subbands to report, with subband 0 rightmost.
    subband_cqi_bits
        4 makes NR send each subband's CQI in full, in place of a 2-bit difference.
    beams, psk, subband_amplitude
        For ``nr/type2``, as in :func:`csicodebook.codebooks.nr_type2`.
    combination, r
        For ``nr/etype2``, as in :func:`csicodebook.codebooks.nr_etype2`. The combination is by
        default 2, which suits every panel.
    encoder
        For both, the codebook's encoder.
    ports, step
        For both, in place of ``panel``: the codebook is that of port selection. The step is by
        default 1.
    pmi, subband_cqi
        Both report PMI and CQI for each subband. ``subband_cqi=False`` leaves only the wideband
        CQI, and ``pmi="wideband"`` gives ``nr/type2`` one precoder for the band.

    Examples
    --------
    >>> csi.feedback.scheme("nec/1.2", max_rank=2)
    <Scheme 'nec/1.2': 4 ports, ranks 1-2; bits by report type {'5': 4, '2b': 8-11}>
    >>> csi.feedback.scheme("nr/wideband", panel=(4, 2)).layout("csi", 2)
    (('ri', 3), ('padding', 2), ('pmi1', 9), ('pmi2', 1), ('cqi', 4))
    >>> csi.feedback.scheme("nr/etype2", panel=(8, 2), combination=6).payload_bits("part2", rank=2)
    539
    """
    options = {option: value for option, value in locals().items() if value is not None}
    check.instance("name", name, str)
    check.integer("variant", variant)
    type2_options = _popped(options, _ALL_TYPE2_OPTIONS)
    if name.lower() in _TYPE2_FAMILIES:
        return Scheme._of(_type2_recipe(name.lower(), options, type2_options))
    built = Scheme._of(_recipe.checked(**options))
    if type2_options:
        raise TypeError(
            f"{next(iter(type2_options))} is given, which is for nr/type2 or nr/etype2; scheme "
            f"{built.name!r} has no such option"
        )
    return built


def _popped(options: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Move the options of these names into a new dictionary."""
    return {name: options.pop(name) for name in names if name in options}


def _type2_recipe(
    name: str, options: dict[str, Any], type2_options: dict[str, Any]
) -> _recipe.Recipe:
    """Build a Type II scheme's codebook, and give the recipe of ``Scheme(codebook, mode)``."""
    family = _TYPE2_FAMILIES[name]
    for option in type2_options:
        if option not in family.options + _SHARED_TYPE2_OPTIONS:
            raise TypeError(f"{option} is given, but {name!r} takes {', '.join(family.options)}")
    # The core refuses the choices that belong to other families' codebooks.
    choices = _recipe.checked(name=name, **_popped(options, _CODEBOOK_CHOICES))
    _recipe.compiled(choices)

    pmi = check.choice("pmi", type2_options.pop("pmi", "subband"), ("subband", "wideband"))
    has_subband_cqi = check.flag("subband_cqi", type2_options.pop("subband_cqi", True))
    if name == "nr/etype2":
        if pmi == "wideband":
            raise ValueError("pmi is 'wideband'; enhanced Type II has only a PMI for each subband")
        type2_options.setdefault("combination", 2)
    if "ports" in type2_options and "panel" not in choices:
        type2_options.setdefault("step", 1)
        codebook = family.for_port_selection(**type2_options)
    elif type2_options.keys() & {"ports", "step"}:
        raise TypeError("port selection takes ports and perhaps step, and then no panel")
    else:
        codebook = family.for_panel(*choices.get("panel", (2, 1)), **type2_options)
    mode = _NR_MODES[pmi == "subband", has_subband_cqi]
    return _recipe.checked(**options | {"name": name, "codebook": codebook, "mode": mode})
