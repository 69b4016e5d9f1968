"""How the standards cut a bandwidth into subbands."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, compress, pairwise
from operator import mul
from typing import NamedTuple

from .._args import check
from .._core import feedback as core
from .._pickles import versioned


@versioned(1)
@dataclass(frozen=True)
class Subbands:
    """A bandwidth's subbands, lowest first.

    Attributes
    ----------
    sizes
        The resource blocks in each subband, as ``select(..., subbands=)`` takes them.
    parts
        The subbands in each bandwidth part of LTE's periodic reports. NR has one part.
    label_bits
        L, the width of the label that names a subband within its part.

    Examples
    --------
    >>> csi.feedback.lte_subbands(25)
    Subbands(sizes=(4, 4, 4, 4, 4, 4, 1), parts=(4, 3), label_bits=2)
    """

    sizes: tuple[int, ...]
    parts: tuple[int, ...]
    label_bits: int


class Band(NamedTuple):
    """All the subbands of a scheme's bandwidth, and how a channel's samples fall into them."""

    scheme_name: str
    sizes: list[int]
    is_reported: list[bool]
    #: In each subband, the resource blocks of each precoder. There are two only where R = 2.
    precoders: list[list[int]]

    def samples(self, count: int) -> tuple[int, ...]:
        """Share ``count`` frequency samples among all the subbands, reported or not.

        They span the bandwidth evenly, unless there is exactly one for each subband or for each
        precoder, in the whole band or in its reported part.
        """
        one_for_each_subband = [1] * len(self.sizes)
        one_for_each_precoder = [len(blocks) for blocks in self.precoders]
        for fewest in one_for_each_subband, one_for_each_precoder:
            if count == sum(fewest):
                return tuple(fewest)
            if count == sum(compress(fewest, self.is_reported)):
                return tuple(map(mul, fewest, self.is_reported))
        blocks = sum(self.sizes)
        # sample = edge × count / blocks, rounded half up
        edges = [
            (2 * edge * count + blocks) // (2 * blocks) for edge in accumulate([0, *self.sizes])
        ]
        counts = tuple(high - low for low, high in pairwise(edges))
        for subband, samples in enumerate(counts):
            if not samples and self.is_reported[subband]:
                raise ValueError(
                    f"{count} frequency samples leave subband {subband} of scheme "
                    f"{self.scheme_name!r} empty; give {len(counts)}, one a subband, or at least "
                    f"{blocks}"
                )
        return counts

    def reported_samples(self, count: int) -> tuple[int, ...]:
        return tuple(compress(self.samples(count), self.is_reported))

    @property
    def precoder_counts(self) -> list[int]:
        """The number of precoders in each reported subband. Their sum is N3."""
        return list(map(len, compress(self.precoders, self.is_reported)))

    def by_precoder(self, samples: Sequence[int]) -> list[int]:
        """Share the ``samples`` of each reported subband among its precoders, by their widths."""
        shares = []
        for count, blocks in zip(samples, compress(self.precoders, self.is_reported), strict=True):
            if count < len(blocks):
                raise ValueError(
                    f"a subband has {count} frequency sample, but scheme {self.scheme_name!r} has "
                    f"two precoders in it; give {sum(self.precoder_counts)}, one a precoder, or "
                    f"at least {sum(self.sizes)}"
                )
            if len(blocks) == 1:
                shares.append(count)
            else:
                proportional = round(count * blocks[0] / sum(blocks))
                # Each of the two keeps at least one sample.
                first = min(max(proportional, 1), count - 1)
                shares += [first, count - first]
        return shares


def _from_core(facts: "core._Subbands") -> Subbands:
    return Subbands(tuple(facts["sizes"]), tuple(facts["parts"]), facts["label_bits"])


def lte_subbands(resource_blocks: int) -> Subbands:
    """LTE's subbands and bandwidth parts: TS 36.213 Tables 7.2.1-3 and 7.2.2-2.

    >>> csi.feedback.lte_subbands(100).parts
    (4, 3, 3, 3)
    """
    return _from_core(core.lte_subbands(check.integer("resource_blocks", resource_blocks)))


def nr_subbands(
    resource_blocks: int, *, subband_size: int | None = None, first_block: int = 0
) -> Subbands:
    """NR's subbands: TS 38.214 Table 5.2.1.4-2.

    Parameters
    ----------
    resource_blocks
        The size of the bandwidth part.
    subband_size
        One of the two sizes that the table offers; by default the smaller.
    first_block
        The common resource block at which the bandwidth part starts. Subband edges lie on
        multiples of the size, so both the first and the last subband may be short.

    Examples
    --------
    >>> csi.feedback.nr_subbands(52, subband_size=8, first_block=5).sizes
    (3, 8, 8, 8, 8, 8, 8, 1)
    """
    size = None if subband_size is None else check.integer("subband_size", subband_size)
    count = check.integer("resource_blocks", resource_blocks)
    return _from_core(core.nr_subbands(count, size, check.integer("first_block", first_block)))
