"""How a handset selects, and what it then sends to the base station."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._args.payloads import Bits
from ..._codebook import Codebook
from ..._compressor import Compressor
from ..._select import select
from ..._selection import Selection
from ..._types import ComplexArray, FloatArray, IntArray
from ...feedback import Occasion, Scheme, State
from ...feedback._values import check_assumed
from ...phy import Abstraction


class Sent(NamedTuple):
    """The reports of a batch of handsets."""

    #: ``[..., length]``, where a shorter payload ends in -1.
    bits: Bits
    #: A compressor's ``[..., subbands, ports, max_rank]``, which goes beside the bits.
    precoder: ComplexArray | None = None


@dataclass(frozen=True)
class Uplink:
    """Reports in which everything goes as bits."""

    scheme: Scheme
    #: The ranks that a handset chooses among.
    ranks: list[int]
    phy: Abstraction | None

    @property
    def codebook(self) -> Codebook:
        return self.scheme.codebook

    def select(
        self,
        H: ComplexArray,
        occasion: Occasion,
        last: State,
        snr_db: FloatArray,
        threads: int | None,
    ) -> Selection:
        """Select on ``[..., times, samples, rx, tx]``."""
        return self.scheme.select(
            H,
            occasion=occasion,
            last=last,
            snr_db=snr_db,
            time_axis=-4,
            freq_axis=-3,
            ranks=self.ranks,
            phy=self.phy,
            threads=threads,
        )

    def band_options(self, samples: int, has_subbands: bool) -> dict[str, Any]:
        """Give the ``subbands`` and ``pmi`` with which ``csi.select`` serves one of its reports."""
        if not has_subbands:
            return {"subbands": None, "pmi": "wideband"}
        codec = self.scheme._codec
        has_subband_pmi = (
            codec.has_subband_pmi or codec.has_only_subband_i2 or self.scheme._search.has_both_i2
        )
        subbands = self.scheme.subband_samples(samples)
        return {"subbands": subbands, "pmi": "subband" if has_subband_pmi else "wideband"}

    def send(self, occasion: Occasion, selection: Selection, last: State) -> Sent:
        return Sent(self.scheme.send(occasion, selection, last=last))

    def send_values(self, occasion: Occasion, keywords: Mapping[str, Any], last: State) -> Sent:
        """Send what these arguments of ``Scheme.encode`` say. They include the rank."""
        codec = self.scheme._codec
        values = dict(keywords)
        values |= self.scheme._pmi.of_named(values.pop("pmi", None), rank=values["rank"])
        message = self.scheme._message(occasion, last)
        checked = codec.values(values, last._table)
        check_assumed(checked.arrays, codec, message, last)
        return Sent(codec.encode_message(message, checked))

    def declared_bits(self, rank: IntArray) -> IntArray | int:
        """Count the bits that are not really sent."""
        return 0


@dataclass(frozen=True)
class CompressedUplink(Uplink):
    """A compressor's reports. Its scheme, over a :func:`placeholder`, sends rank and CQIs."""

    compressor: Compressor

    @property
    def codebook(self) -> Codebook:
        return self.compressor

    def select(
        self,
        H: ComplexArray,
        occasion: Occasion,
        last: State,
        snr_db: FloatArray,
        threads: int | None,
    ) -> Selection:
        return select(
            H,
            self.compressor,
            snr_db=snr_db,
            time_axis=-4,
            freq_axis=-3,
            **self.band_options(H.shape[-3], has_subbands=self.scheme.subbands is not None),
            ranks=self.ranks,
            phy=self.phy,
            threads=threads,
        )

    def send(self, occasion: Occasion, selection: Selection, last: State) -> Sent:
        selection._check_codebook(self.compressor, self.compressor.name)
        values = {"rank": selection.rank, "cqi": selection.cqi}
        if "subband_cqi" in self.scheme._codec.reported:
            values["subband_cqi"] = selection.subband_cqi  # type: ignore[assignment]
        bits = self.send_values(occasion, values, last).bits

        W = selection.precoder
        if W.ndim == selection.rank.ndim + 2:
            W = W[..., None, :, :]
        layers = min(W.shape[-1], self.scheme.max_rank)
        subbands = len(self.scheme.subbands or [1])
        precoder = np.zeros((*W.shape[:-3], subbands, W.shape[-2], self.scheme.max_rank), complex)
        precoder[..., :layers] = W[..., :layers]
        return Sent(bits, precoder)

    def declared_bits(self, rank: IntArray) -> IntArray:
        return self.compressor._declared_bits(rank)


def placeholder(compressor: Compressor) -> Codebook:
    """Make a codebook of one precoder for each of the compressor's ranks, whose PMI has no bits."""
    identity = np.eye(compressor.ports)
    precoders = {rank: identity[None, :, :rank] / np.sqrt(rank) for rank in compressor.ranks}
    return Codebook(precoders, name=compressor.name, codewords="nr")
