"""The scheme type."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, Never, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from .._args import bitmaps, check
from .._args.payloads import Bits
from .._cached import cached_property
from .._codebook import Codebook
from .._pickles import versioned
from .._select.cqi import DEFAULT_TABLE, CqiTable
from .._select.request import NOTHING_HELD, Held, Metric, Request
from .._selection import Selection
from .._types import Bitmap, IntArray
from ..phy import Abstraction
from . import _legacy, _recipe, _schedule, _summary
from ._codec import Codec, Message
from ._pmi import GridPmi, RecordPmi
from ._report import Report
from ._schedule import Occasion, Schedule
from ._search import Search
from ._state import State
from ._subbands import Band
from ._values import check_assumed, narrowed, values_of

#: The arguments of ``encode`` that do not go to the codec as they are.
_NOT_COLUMNS = ("self", "selection", "pmi")


@versioned(1)
class Scheme:
    """A masked codebook and the layout of its report bits.

    :func:`scheme` gives the built-in ones; this constructor makes your own. Schemes are
    immutable. Two are equal when the same bits mean the same precoders, whatever their names.

    Parameters
    ----------
    codebook
        Any codebook. One of Type II needs an NR mode, and takes no index lists.
    mode
        Which report types are sent. Periodic: ``"mode1-1"`` for a codebook with one index,
        ``"submode1"`` (RI jointly with i1) and ``"submode2"`` for one with two, and
        ``"mode2-1"`` for either. ``"joint"`` numbers each rank's allowed precoders in one
        field. docs/feedback.md lists the aperiodic, open-loop and NR modes.
    indices
        ``{rank: (i1s, i2s)}``: field value I stands for entry I. ``None``, like a rank that is
        not named, lists every index that the codebook allows. An empty list removes the rank,
        or in open loop makes rank 1 transmit diversity.
    subband_i2
        ``{rank: i2s}`` for the subband reports of mode 2-1.
    name
        Shown in summaries and error messages.
    subband_size
        One of NR's two sizes or, in LTE's modes, any size in place of the standard's.
    max_rank, resource_blocks, first_block
        As in :func:`scheme`.
    quantity, sent_on, resources, reporting_band, subband_cqi_bits
        For NR's modes, as in :func:`scheme`.
    time_cqi
        ``tdCQI``, for :func:`csicodebook.codebooks.nr_doppler`. By default it is ``"1-1"``: one
        CQI, for the first slot. ``"1-2"`` rates it on the first and the last slot. ``"2"`` adds a
        second CQI to part 2, for the first slot of the later half of the intervals. Those two need
        several intervals. Each time sample of a channel counts as a slot. Only :meth:`select`
        rates by this rule: ``csi.select`` rates its CQI on all times, and that is sent as it is.

    Examples
    --------
    >>> csi.feedback.Scheme(
    ...     csi.codebooks.lte_4tx_rel12(),
    ...     "submode2",
    ...     {1: ([0, 8], [0, 4, 8, 12]), 2: ([0, 4], [0, 14])},
    ...     max_rank=2,
    ... )
    <Scheme 'custom': 4 ports, ranks 1-2; bits by report type {'3': 1, '2c': 7-9}>
    """

    _recipe: dict[str, Any]
    _codec: Codec

    def __new__(
        cls,
        codebook: Codebook,
        mode: str,
        indices: Mapping[int, tuple[ArrayLike | None, ArrayLike | None]] | None = None,
        *,
        subband_i2: Mapping[int, ArrayLike] | None = None,
        name: str = "custom",
        max_rank: int | None = None,
        resource_blocks: int | None = None,
        subband_size: int | None = None,
        first_block: int | None = None,
        quantity: str | None = None,
        sent_on: Literal["pucch", "pusch"] | None = None,
        resources: int | None = None,
        reporting_band: Bitmap | None = None,
        subband_cqi_bits: int | None = None,
        time_cqi: Literal["1-1", "1-2", "2"] | None = None,
    ) -> "Scheme":
        options = {key: value for key, value in locals().items() if key != "cls"}
        for key, kind in ("name", str), ("codebook", Codebook), ("mode", str):
            check.instance(key, options[key], kind)
        lists = _recipe.index_rows(options.pop("indices"), options.pop("subband_i2"))
        return cls._of(_recipe.checked(**options, lists=lists))

    @classmethod
    def _of(cls, recipe: dict[str, Any]) -> Self:
        scheme = object.__new__(cls)
        vars(scheme).update(_recipe=recipe, _codec=Codec(_recipe.compiled(recipe)))
        return scheme

    @property
    def name(self) -> str:
        """The name, for display."""
        return self._codec.inner.name

    @property
    def mode(self) -> str:
        """The reporting mode, as :class:`Scheme` takes it."""
        return self._codec.inner.mode

    @property
    def codebook(self) -> Codebook:
        """The codebook, masked to the precoders that can be signalled.

        A codebook is never empty, so where only transmit diversity is left its higher ranks stay.
        """
        return self._pmi.codebook

    @property
    def subband_codebook(self) -> Codebook:
        """What a subband report can signal. Only in mode 2-1 is it less than :attr:`codebook`."""
        return self._pmi.subband_codebook

    @cached_property
    def ranks(self) -> tuple[int, ...]:
        """The ranks that can be signalled. Open-loop rank 1 is one, though it has no precoder."""
        return tuple(self._codec.inner.ranks)

    @property
    def max_rank(self) -> int:
        """The number of layers for which the rank reports are sized."""
        return self._codec.inner.max_rank

    @cached_property
    def report_types(self) -> tuple[str, ...]:
        """The names of the report types, the one with the rank first."""
        return tuple(self._codec.types)

    @property
    def subbands(self) -> tuple[int, ...] | None:
        """The resource blocks in each reported subband; None if every report is wideband."""
        return tuple(self._codec.sizes) or None

    def subband_samples(self, samples: int, *, by_precoder: bool = False) -> tuple[int, ...]:
        """How many of a channel's frequency samples fall in each subband.

        The samples are taken to span the bandwidth evenly, unless there is exactly one for each
        subband. A scheme without subbands has one that holds them all. With a reporting band, only
        the samples in its subbands count. ``by_precoder`` counts them for each precoder of
        :attr:`State.subband_precoder`, which differs only in enhanced Type II with ``r=2``.

        >>> csi.feedback.scheme("lte/4tx/mode3-1", resource_blocks=15).subband_samples(180)
        (48, 48, 48, 36)
        """
        counts = self._band.reported_samples(check.integer("samples", samples, 1))
        if check.flag("by_precoder", by_precoder):
            counts = tuple(self._band.by_precoder(counts))
        return counts if self.subbands else (sum(counts),)

    def indices(self, rank: int) -> dict[str, tuple[int, ...]]:
        """The index lists of a rank, in the order of their field values.

        The keys are ``"i1"``, ``"i2"`` and, in mode 2-1 on a dual codebook, ``"subband_i2"``.
        A restriction shortens no list: it shows in :attr:`codebook`.

        >>> csi.feedback.scheme("nec/3.1A").indices(1)
        {'i1': (0, 2, 4, 6, 8, 10, 12, 14), 'i2': (0, 8)}
        """
        return self._pmi.lists(check.integer("rank", rank, 1))

    def layout(self, report_type: str, rank: int) -> tuple[tuple[str, int], ...]:
        """A report's fields in the order sent, as (name, bits). Those without bits are left out.

        A field that is sent for each subband appears once for each. The length of Type II's part
        2 depends on the PMI, and this is the longest; each of its lists counts as one field.

        >>> csi.feedback.scheme("lte/8tx/mode2-1").layout("1a", 2)
        (('subband_cqi', 4), ('subband_cqi_delta', 3), ('subband_pmi2', 2), ('label', 2))
        """
        report_type = check.choice("report_type", report_type, self.report_types)
        fields = self._codec.inner.layout(report_type, check.integer("rank", rank, 1))
        if fields is None:
            raise ValueError(
                f"rank is {rank}, at which scheme {self.name!r} never sends report type "
                f"{report_type!r}, because PTI must be 1"
            )
        return tuple(fields)

    @overload
    def payload_bits(
        self, report_type: str, rank: int | None = None, *, max_rank: int | None = None
    ) -> int: ...

    @overload
    def payload_bits(self, report_type: str, *, last: State) -> IntArray: ...

    def payload_bits(
        self,
        report_type: str,
        rank: int | None = None,
        *,
        max_rank: int | None = None,
        last: State | None = None,
    ) -> int | IntArray:
        """The length of a report at a rank, or with ``last`` each handset's true length.

        At a rank, the length of Type II's part 2 is the greatest that it can be.

        Parameters
        ----------
        report_type
            One of :attr:`report_types`.
        rank
            The rank last reported. It may be left out where it makes no difference.
        max_rank
            Answer for a handset with this many layers at most, in place of :attr:`max_rank`.
        last
            In place of both, what the handsets have reported so far, such as the state that NR's
            part 1 left. The result has its shape, and is -1 where it is not :attr:`State.valid`.
            It is the length before any level is omitted.

        Examples
        --------
        >>> scheme = csi.feedback.scheme("nec/1.2")
        >>> scheme.payload_bits("2b", rank=2), scheme.payload_bits("5", max_rank=2)
        (11, 4)
        >>> scheme = csi.feedback.scheme("nr/etype2", panel=(4, 2), subband_cqi=False)
        >>> state = scheme.decode({"part1": ["00 1001 0011", "01 1001 0111"]})
        >>> scheme.payload_bits("part2", last=state)
        array([ 60, 111])
        """
        if isinstance(rank, State):
            raise TypeError("rank is a State; pass it as last=")
        if last is not None:
            if rank is not None or max_rank is not None:
                name = "max_rank" if rank is None else "rank"
                raise TypeError(f"{name} is given, and so is last; give one or the other")
            report_type = check.choice("report_type", report_type, self.report_types)
            return self._codec.sent_lengths(report_type, self._table_of(last), last.valid)
        if max_rank is not None:
            limited = self._of(self._recipe | _recipe.checked(max_rank=max_rank))
            return limited.payload_bits(report_type, rank)
        if rank is not None:
            return sum(bits for _, bits in self.layout(report_type, rank))
        layouts = self._codec.layouts(check.choice("report_type", report_type, self.report_types))
        lengths = {rank: sum(bits for _, bits in fields) for rank, fields in layouts.items()}
        if len(set(lengths.values())) != 1:
            raise ValueError(
                f"rank is None, but the length of report type {report_type!r} depends on it: "
                f"{lengths} at the most. For each handset's true length, pass its state as last="
            )
        return lengths.popitem()[1]

    def restrict(
        self,
        bitmap: Bitmap | None = None,
        *,
        rank_bitmap: Bitmap | None = None,
        i2_bitmap: Bitmap | None = None,
        group: tuple[int, int] | None = None,
    ) -> "Scheme":
        """The scheme under a subset restriction, given as in :meth:`Codebook.restrict`.

        What is forbidden is neither selected nor encoded, and decodes as invalid. Fields keep
        their widths and meanings, except in NR, where the ranks of ``rank_bitmap`` size the report
        and number its RI. ``i2_bitmap`` is NR's 16-bit restriction on the i2 that the quantity
        ``"cri-RI-i1-CQI"`` assumes. As in the standard, it has no effect under another quantity,
        and ``bitmap`` has none under ``"cri-RI-CQI"``, which reports no PMI.

        >>> scheme = csi.feedback.scheme("nr/wideband").restrict(rank_bitmap="00000101")
        >>> scheme.encode(rank=[1, 3], i1=0, i2=0).fields["ri"]
        array([0, 1])
        """
        i2_bits = None if i2_bitmap is None else bitmaps.read("i2_bitmap", i2_bitmap, [16])
        restriction = bitmaps.Restriction()
        if i2_bits is None or any(value is not None for value in (bitmap, rank_bitmap, group)):
            restriction = self._pmi.configured_codebook._restriction(bitmap, rank_bitmap, group)
        earlier = self._recipe.get("restrictions", [])
        newest = (restriction.bits, restriction.ranks, i2_bits)
        return self._of(self._recipe | {"restrictions": [*earlier, newest]})

    def select(
        self,
        H: ArrayLike,
        *,
        occasion: Occasion | None = None,
        last: State | None = None,
        resource_axis: int | None = None,
        snr_db: ArrayLike | None = None,
        noise_var: ArrayLike | None = None,
        noise_cov: ArrayLike | None = None,
        metric: Metric = "mmse",
        ranks: int | Collection[int] | None = None,
        rx_axis: int | None = -2,
        tx_axis: int = -1,
        freq_axis: int | None = None,
        time_axis: int | None = None,
        subbands: ArrayLike | None = None,
        cqi_table: CqiTable | ArrayLike = DEFAULT_TABLE,
        hold_rank: ArrayLike | None = None,
        hold_i1: ArrayLike | None = None,
        phy: Abstraction | None = None,
        threads: int | None = None,
        **options: Never,
    ) -> Selection:
        """The best choice that this scheme can signal, with all that :meth:`encode` needs.

        The scheme sets the subbands, by :meth:`subband_samples`, and whether each has its own
        i2. Without ``freq_axis`` the channel is flat and all subbands are alike. In mode 2-1 on
        a dual codebook the result is a :class:`SubbandSelection`. An open-loop scheme chooses
        only the rank, between transmit diversity and the whole cycle of large-delay CDD.

        Parameters
        ----------
        H
            ``[..., rx, tx]``.
        occasion, last
            Select for just that occasion's report, holding the rank, i1 or i2 that it takes
            from ``last``, the handsets' earlier reports.
        resource_axis
            The axis of ``H`` that holds NR's CSI-RS resources. The one with the highest rate is
            chosen, as ``cri``; with ``phy``, the one whose CQIs promise the most. The noise lines
            up with this axis as if it were batch.
        snr_db, noise_var, noise_cov, metric, ranks, hold_rank, hold_i1, threads
            As in :func:`csicodebook.select`.
        cqi_table, phy
            As in :func:`csicodebook.select`. A scheme from :func:`from_rrc` has the table of its
            configuration as the default, and warns if ``phy`` brings another.
        rx_axis, tx_axis, freq_axis, time_axis
            The axes of ``H``, as in :func:`csicodebook.select`.
        subbands
            The samples in each of the scheme's subbands, if they do not span the bandwidth evenly.
        **options
            Any other is refused. The scheme decides ``pmi`` itself.

        Examples
        --------
        >>> H = csi.channels.rayleigh((10, 50), rx=2, tx=8, seed=1)
        >>> scheme = csi.feedback.scheme("lte/8tx/mode3-2")
        >>> scheme.encode(scheme.select(H, snr_db=20, freq_axis=1))
        <Report: type ri [10, 3], type cqi_pmi [10, 84]>
        """
        if "pmi" in options:
            raise TypeError(f"pmi is given, but scheme {self.name!r} decides that itself")
        if options:
            raise TypeError(f"select() got an unexpected keyword argument {min(options)!r}")
        if cqi_table is DEFAULT_TABLE and "cqi_table" in self._recipe:
            cqi_table = self._cqi_table_beside(phy)
        # By position, since keywords would add a fifth to a call on one matrix.
        request = Request(
            snr_db,
            noise_var,
            phy,
            noise_cov,
            metric,
            ranks,
            rx_axis,
            tx_axis,
            freq_axis,
            time_axis,
            subbands,
            "wideband",
            cqi_table,
            threads,
        )
        if occasion is None and last is None:
            held = NOTHING_HELD if hold_rank is hold_i1 is None else Held(hold_rank, hold_i1)
            return self._search.select(H, request, held, None, resource_axis)
        if occasion is None or last is None:
            raise TypeError("occasion and last go together; give both or neither")
        message = self._message(occasion, last)
        if hold_rank is not None or hold_i1 is not None:
            name = "hold_i1" if hold_rank is None else "hold_rank"
            raise TypeError(f"{name} is given, but occasion and last decide what is held")
        held, due = self._search.hold(message, last)
        return self._search.select(H, request, held, due, resource_axis)

    def encode(
        self,
        selection: Selection | None = None,
        *,
        rank: ArrayLike | None = None,
        i1: ArrayLike | None = None,
        i2: ArrayLike | None = None,
        pmi: Mapping[str, ArrayLike] | None = None,
        cqi: ArrayLike | None = None,
        subband_i2: ArrayLike | None = None,
        subband_cqi: ArrayLike | None = None,
        label: ArrayLike | None = None,
        pti: ArrayLike | None = None,
        stronger: ArrayLike | None = None,
        cri: ArrayLike | None = None,
        li: ArrayLike | None = None,
        second_cqi: ArrayLike | None = None,
        second_subband_cqi: ArrayLike | None = None,
    ) -> Report:
        """The bits of every report type whose values are given.

        The arguments broadcast together, and keywords override ``selection``.

        Parameters
        ----------
        selection
            From :meth:`select`, or from ``csi.select`` on :attr:`codebook`.
        rank, i1, i2
            ``[...]``. An index whose list has one entry may be left out. In a scheme whose only
            i2 is by subband, ``i2`` is ``[..., subbands]``.
        pmi
            In place of ``i1`` and ``i2``, all the arrays of :attr:`Selection.pmi`. Type II
            needs it.
        cqi
            ``[..., 2]``, one for each codeword, or ``[..., 1]`` or a number for both. By default 0.
        subband_i2
            ``[..., subbands]``, for type 1a.
        subband_cqi
            ``[..., subbands, 2]``. Types 1 and 1a need it; elsewhere it defaults to ``cqi``.
        label
            ``[..., parts]``: the subband to report in each bandwidth part. By default the one
            with the highest rate in ``selection``, or else with the highest CQI.
        pti
            ``[...]``; by default 0 where that is legal.
        stronger
            ``[...]``, for ``lg/stronger-stream``; by default the layer with the higher SINR in
            ``selection``, or else with the higher CQI.
        cri, li
            ``[...]``, NR's resource and layer indicators; by default those of ``selection``, or 0.
        second_cqi, second_subband_cqi
            For ``time_cqi="2"``, shaped as ``cqi`` and ``subband_cqi``. Without ``second_cqi`` the
            first CQIs are repeated. With it alone, every subband has that value.

        Examples
        --------
        >>> csi.feedback.scheme("nec/1.2").encode(rank=[1, 2, 4], i1=[6, 6, 0]).fields
        {'ri_pmi1': array([ 3, 14, 17])}
        """
        if selection is not None and (
            rank is i1 is i2 is cqi is subband_i2 is subband_cqi is None
            and label is pti is stronger is cri is li is None
            and second_cqi is second_subband_cqi is None
            and pmi is None
        ):
            return Report(*self._codec.encode(values_of(selection, self._pmi)))
        keywords = {
            name: value
            for name, value in locals().items()
            if value is not None and name not in _NOT_COLUMNS
        }
        if selection is None and rank is None:
            raise TypeError("selection and rank are both None; give one")
        if not isinstance(pmi, Mapping | None):
            raise TypeError(f"pmi is {check.shown(pmi)}; it must be {{name: array}}")
        if pmi is not None and keywords.keys() & {"i1", "i2"}:
            raise TypeError("pmi is given, and so is i1 or i2; give one or the other")
        values = {} if selection is None else values_of(selection, self._pmi)
        if pmi is not None or selection is None:
            values |= self._pmi.of_named(pmi, rank=values["rank"] if rank is None else rank)
        return Report(*self._codec.encode(values | keywords))

    def decode(
        self,
        report: Report | Mapping[str, ArrayLike],
        *,
        last: State | None = None,
        part: int | None = None,
        errors: Literal["raise", "mask"] = "raise",
    ) -> State:
        """What the base station knows after reading a report's bits.

        Parameters
        ----------
        report
            A :class:`Report`, or ``{report type: bits}`` with bits as in :attr:`Report.bits`, as
            a string, as bytes, or as a list of those. NR's part 2 may lack its last levels.
        last
            What earlier reports said. It is needed when these lack the rank or i1 they assume.
        part
            The bandwidth part of a type 1 or 1a report that has no axis of parts.
        errors
            What a reserved or forbidden value, or a payload of the wrong length, does: raise
            ValueError, or clear :attr:`State.valid` and leave that handset's state as it was.

        Examples
        --------
        >>> scheme = csi.feedback.scheme("nec/1.2")
        >>> scheme.decode({"2b": "1011 010 1001"}, last=scheme.state(rank=2, i1=5))
        <State: rank 2, i1 5, i2 9, cqi [11, 9]>
        >>> scheme.decode({"5": [[1, 0, 0, 0, 1], [1, 0, 0, 1, 0]]}, errors="mask").valid
        array([ True, False])
        """
        by_type = report.bits if isinstance(report, Report) else report
        if not (type(by_type) is dict or isinstance(by_type, Mapping)) or not by_type:
            raise TypeError(
                f"report is {check.shown(report)}; it must be a Report or {{report type: bits}}, "
                f"such as {{{self.report_types[0]!r}: bits}}"
            )
        part = None if part is None else check.integer("part", part)
        table = None if last is None else self._table_of(last)
        return State._of(self, *self._codec.decode(by_type, table, errors, part))

    def state(
        self,
        shape: int | Sequence[int] = (),
        *,
        rank: ArrayLike | None = None,
        i1: ArrayLike | None = None,
        pti: ArrayLike | None = None,
    ) -> State:
        """The state of a batch before any report, or after reports of the given values.

        Each value that is not given is the lowest legal one. All broadcast with ``shape``.

        >>> csi.feedback.scheme("lte/4tx").state(100)
        <State of shape (100,): handsets by rank {1: 100}>
        """
        table = self._codec.states(shape, rank=rank, i1=i1, pti=pti)
        return State._of(self, table, np.ones(table.shape[:-1], np.bool_))

    def schedule(
        self,
        *,
        period: int | None = None,
        offset: int | None = None,
        ri_multiple: int | None = None,
        ri_offset: int | None = None,
        cycles: int = 1,
        i1_every: int = 2,
        cqi_config_index: int | None = None,
        ri_config_index: int | None = None,
        duplex: Literal["fdd", "tdd"] = "fdd",
        tdd_config: int | None = None,
        rank_reports: bool = True,
    ) -> Schedule:
        """Which report goes in which subframe: TS 36.213 7.2.2.

        Aperiodic and NR schemes send all their report types together, so only ``period`` and
        ``offset`` matter to them.

        Parameters
        ----------
        period, offset
            N_pd and N_OFFSET,CQI, in subframes: by default 5 and 1.
        ri_multiple, ri_offset
            M_RI and N_OFFSET,RI: by default 4 and -1, which puts the first rank report in
            subframe 0. At 0 each rank report displaces another. With ``period=1`` both offsets
            are 0.
        cycles
            K, in modes 2-0 and 2-1: rounds of the bandwidth parts between wideband reports.
        i1_every
            H': while PTI is 0, one report in this many, 2 or 4, is of type 2a.
        cqi_config_index, ri_config_index, duplex
            The standard's indices, in place of the first and of the second pair above.
        tdd_config
            LTE's uplink-downlink configuration, 0 to 6, with ``duplex="tdd"``. Reports go only in
            its uplink subframes, and so do the default offsets. Configurations 3 to 5 have no
            period of 5, so theirs is 10 by default.
        rank_reports
            False where LTE has no ``ri-ConfigIndex``, so that the rank is never reported.

        Examples
        --------
        >>> csi.feedback.scheme("lte/4tx").schedule(cqi_config_index=12, ri_config_index=163)
        <Schedule of 'lte/4tx': period=10, offset=5, ri_multiple=2, ri_offset=-2, cycles=1,
        i1_every=2>
        """
        options = {
            "period": period,
            "offset": offset,
            "ri_multiple": ri_multiple,
            "ri_offset": ri_offset,
        }
        times_rank_reports = not (ri_multiple is ri_offset is ri_config_index is None)
        if not check.flag("rank_reports", rank_reports) and times_rank_reports:
            raise TypeError(
                "rank_reports is False; leave out ri_multiple, ri_offset and ri_config_index"
            )
        timing = _schedule.configured(
            options, cqi_config_index, ri_config_index, duplex, tdd_config
        )
        return _schedule.with_defaults(
            self,
            timing,
            cycles=cycles,
            i1_every=i1_every,
            rank_reports=rank_reports,
            tdd_config=tdd_config,
        )

    def send(
        self, occasion: Occasion, selection: Selection, *, last: State, pti: ArrayLike | None = None
    ) -> Bits:
        """The bits that each handset sends at an occasion: int8 ``[..., length]``.

        Shorter payloads end in -1, so ``bits >= 0`` marks what is really sent.

        Parameters
        ----------
        occasion
            From :meth:`Schedule.at`.
        selection
            From :meth:`select` with the same ``occasion`` and ``last``.
        last
            What the handsets have reported so far: their own bits, passed to :meth:`receive`.
        pti
            For a report of type 6. By default 0 while the base station lacks the selected rank
            and i1, and 1 once it has them or where only 1 is legal.

        Examples
        --------
        >>> scheme = csi.feedback.scheme("lte/2tx")
        >>> due, last = scheme.schedule().at(1), scheme.state(rank=[1, 2])
        >>> scheme.send(due, scheme.select(np.eye(2), snr_db=0, occasion=due, last=last), last=last)
        array([[ 0,  0,  1,  1,  0,  0, -1, -1],
               [ 0,  0,  1,  0,  0,  0,  0,  0]], dtype=int8)
        """
        selected = values_of(selection, self._pmi)
        message = self._message(occasion, last)
        if pti is not None:
            selected["pti"] = pti
        values = self._codec.values(selected, last._table)
        check_assumed(selected, self._codec, message, last)
        return self._codec.encode_message(message, values)

    def receive(
        self,
        occasion: Occasion,
        bits: ArrayLike,
        *,
        last: State,
        errors: Literal["raise", "mask"] = "raise",
    ) -> State:
        """The state after reading one occasion's bits, ``[..., length]`` as from :meth:`send`.

        ``last`` supplies the rank, i1 and PTI by which the bits are read; ``errors`` is as in
        :meth:`decode`. The parts of an NR report come as one payload, so it must be whole.

        >>> scheme = csi.feedback.scheme("nec/1.2")
        >>> scheme.receive(scheme.schedule().at(0), "01101", last=scheme.state())
        <State: rank 2, i1 5, i2 0, cqi [0, 0]; pending>
        """
        message = self._message(occasion, last)
        received = self._codec.read("bits", bits, message, may_be_cut=False)
        return State._of(self, *self._codec.decode([received], last._table, errors))

    def _message(self, occasion: Occasion, last: State) -> Message:
        """Check an occasion and the last state, and give the report types that are then sent."""
        message = _schedule.message(occasion)
        self._table_of(last)
        return narrowed(message, last)

    @property
    def _cqi_table(self) -> CqiTable:
        """The table that the CQIs refer to, unless a call names another."""
        table: CqiTable = self._recipe.get("cqi_table", DEFAULT_TABLE)
        return table

    @property
    def _time_cqi(self) -> str | None:
        """The slots that a Doppler report's CQIs are for; None for any other scheme."""
        if not self._codec.pmi or self.codebook._intervals is None:
            return None
        return str(self._recipe.get("time_cqi", "1-1"))

    def _cqi_table_beside(self, phy: Abstraction | None) -> CqiTable:
        """Give the configured CQI table, or with a warning that of a ``phy`` which has another."""
        if not isinstance(phy, Abstraction) or phy.table == self._cqi_table:
            return self._cqi_table
        check.warn(
            f"scheme {self.name!r} is configured with the CQI table {self._cqi_table!r}, but the "
            f"CQIs are those of phy, which has {phy.table!r}; pass "
            f"csi.phy.Abstraction(table={self._cqi_table!r})"
        )
        return phy.table

    def _table_of(self, last: object) -> IntArray:
        """Check that ``last`` is a state of this scheme, and give its table."""
        state = check.instance("last", last, State)
        if state._scheme is not self and state._scheme != self:
            raise ValueError(f"last is a state of {state._scheme!r}; it must be one of {self!r}")
        return state._table

    @cached_property
    def _band(self) -> Band:
        flags = self._recipe.get("reporting_band")
        blocks = self._codec.inner.precoder_subbands() if flags or self._codec.sizes else [[1]]
        return Band(self.name, list(map(sum, blocks)), flags or [True] * len(blocks), blocks)

    @cached_property
    def _pmi(self) -> GridPmi | RecordPmi:
        if not self._codec.pmi:
            return GridPmi(self._codec)
        subbands = sum(self._band.precoder_counts) if self._codec.has_subband_pmi else None
        return RecordPmi(self._codec, self._recipe, subbands)

    @cached_property
    def _search(self) -> Search:
        return Search(self)

    @cached_property
    def _signature(self) -> tuple[Any, ...]:
        """All that decides which bits mean what."""
        inner = self._codec.inner
        codec = self._codec
        codes = [(inner.rank_values(rank), inner.indices(rank)) for rank in self.ranks]
        layouts = [(report, codec.layouts(name)) for name, report in codec.types.items()]
        facts = self.mode, inner.resources, self._band[1:], codec.parts, self.ranks, codes, layouts
        return repr(facts), self._time_cqi, self.codebook, self.subband_codebook

    def _to_pickle(self) -> dict[str, Any]:
        return self._recipe

    @classmethod
    def _from_pickle(cls, state: dict[str, Any], version: int) -> Self:
        return cls._of(state)

    @classmethod
    def _build(cls, *call: Any) -> Self:
        """Open a pickle of release 0.1.0, which calls this by name."""
        return cls._of(_legacy.recipe(*call))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: a Scheme is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name}: a Scheme is immutable")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scheme):
            return NotImplemented
        return self is other or self._signature == other._signature

    def __hash__(self) -> int:
        return hash(self._signature)

    def __repr__(self) -> str:
        return _summary.as_text(self._codec, self.codebook.ports, self._choices())

    def _repr_html_(self) -> str:
        lists = self._pmi.lists_by_rank()
        return _summary.as_html(self._codec, self.codebook.ports, self._choices(), lists)

    def _choices(self) -> list[str]:
        return self._pmi.facts() + _recipe.choices(self._recipe)
