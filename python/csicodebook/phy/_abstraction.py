"""From SINRs to block errors."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._args import check
from .._cached import cached_property
from .._core import phy as core
from .._pickles import versioned
from .._types import FloatArray, IntArray

CODES = ("ldpc", "turbo")
TABLES = ("64qam", "256qam", "low-se")
COMBININGS = ("incremental", "chase")
#: The data symbols of one layer in a resource block and slot (TS 38.101-4 A.4).
SYMBOLS_PER_BLOCK = 120
MOST_TRANSMISSIONS = 8
# The resource blocks of 10 MHz, in NR and in LTE.
_USUAL_BLOCKS = {"ldpc": 52, "turbo": 50}
# Both are far beyond any real link, and catch a value in the wrong unit.
_MOST_SYMBOLS = 10**7
_MOST_LOSS_DB = 30
_HIGHEST_CQI = 15
# CQI 0 has no threshold of its own; it is taken to be this far below CQI 1.
_OUT_OF_RANGE_DB = 3


@versioned(1)
@dataclass(frozen=True, repr=False)
class Abstraction:
    """A model of a coded link, which turns the SINRs of a codeword into a block error rate.

    Each SINR becomes mutual information per coded bit. The mean over the codeword goes into a
    formula that is fitted to real decoders on AWGN. The receiver is ideal but for ``loss_db``.

    Parameters
    ----------
    code
        ``"ldpc"`` for NR, or ``"turbo"`` for LTE.
    table
        The CQI and MCS tables: ``"64qam"``, ``"256qam"`` or ``"low-se"``, which are tables 1, 2
        and 3 of TS 38.214. A CQI allows 10% block errors, but only 1e-5 in ``"low-se"``.
    loss_db
        Taken off every SINR. Real handsets are allowed 3 to 4 dB.
    combining
        What HARQ resends: ``"incremental"`` redundancy, or for ``"chase"`` the same bits.
    symbols
        The size of the block that a CQI speaks of. By default one layer of 10 MHz, which is 6240
        symbols in NR and 6000 in LTE.

    Examples
    --------
    >>> phy = csi.phy.Abstraction(code="ldpc", table="256qam", loss_db=2.0)
    >>> phy.thresholds_db[[0, -1]].round(1)
    array([-5.9, 27. ])
    """

    code: Literal["ldpc", "turbo"] = "ldpc"
    table: Literal["64qam", "256qam", "low-se"] = "64qam"
    loss_db: float = 0.0
    _: KW_ONLY
    combining: Literal["incremental", "chase"] = "incremental"
    symbols: int = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        code = check.choice("code", self.code, CODES)
        symbols = _USUAL_BLOCKS[code] * SYMBOLS_PER_BLOCK if self.symbols is None else self.symbols
        vars(self).update(
            code=code,
            table=check.choice("table", self.table, TABLES),
            loss_db=check.number("loss_db", self.loss_db, -_MOST_LOSS_DB, _MOST_LOSS_DB),
            combining=check.choice("combining", self.combining, COMBININGS),
            symbols=check.integer("symbols", symbols, SYMBOLS_PER_BLOCK, _MOST_SYMBOLS),
        )

    @cached_property
    def _core(self) -> core.Abstraction:
        is_ldpc = self.code == "ldpc"
        is_chase = self.combining == "chase"
        return core.Abstraction(is_ldpc, self.table, is_chase, self.loss_db, self.symbols)

    @property
    def thresholds_db(self) -> FloatArray:
        """``[15]``: the least SINR of CQI 1 to 15 on AWGN, with the receiver's loss."""
        return np.array(self._core.thresholds_db)

    @property
    def cqi_formats(self) -> FloatArray:
        """``[15, 2]``: the bits per symbol and the code rate of CQI 1 to 15."""
        return np.array(self._core.cqi_formats)

    @property
    def mcs_formats(self) -> FloatArray:
        """``[n, 2]``: the same from MCS 0 (TS 38.214 5.1.3.1). They stand in for LTE's too."""
        return np.array(self._core.mcs_formats)

    def information(self, sinr: ArrayLike, *, threads: int | None = None) -> FloatArray:
        """The mean mutual information per coded bit, for 2, 4, 6 and 8 bits a symbol.

        ``sinr`` is linear, ``[..., samples]``, and the result is ``[..., 4]``.

        >>> csi.phy.Abstraction().information([10.0]).round(3)
        array([0.997, 0.791, 0.528, 0.379])
        """
        values = check.array("sinr", sinr, "iuf", "real numbers")
        if values.dtype != np.float32:
            with np.errstate(over="ignore"):
                values = values.astype(np.float64, copy=False)
        if values.shape[-1:] == (0,):
            raise ValueError(f"sinr has shape {values.shape}; its last axis needs a sample")
        check.spare_axes("sinr", values, 1)
        samples = np.atleast_1d(values)[..., None]
        try:
            means = self._core.information(samples, [samples.shape[-2]], check.threads(threads))
        except ValueError:
            check.every("sinr", values, np.isfinite(values), "it must be finite")
            check.every("sinr", values, values >= 0, "it must be a power ratio, not in dB")
            raise
        return means[..., 0, 0, :]

    def bler(
        self,
        sinr: ArrayLike,
        bits_per_symbol: ArrayLike | None = None,
        code_rate: ArrayLike | None = None,
        symbols: ArrayLike | None = None,
        *,
        payload_bits: ArrayLike | None = None,
        mcs: ArrayLike | None = None,
        transmissions: ArrayLike = 1,
        threads: int | None = None,
    ) -> FloatArray:
        """The chance that a transport block is not decoded, ``[...]``.

        Give ``mcs``, or ``bits_per_symbol`` with ``code_rate`` or ``payload_bits``. They and the
        other numbers broadcast against the batch.

        Parameters
        ----------
        sinr
            Linear, ``[..., samples]``. The samples are equal shares of one codeword: its resource
            blocks, on each of its layers.
        bits_per_symbol, code_rate
            2, 4, 6 or 8, and a rate between 0 and 1 that counts the CRCs as information.
        symbols
            In one transmission, over all layers. By default this model's ``symbols``.
        payload_bits
            The transport block size, to which the CRCs are added.
        mcs
            A row of :attr:`mcs_formats`.
        transmissions
            How many HARQ has combined. ``sinr`` holds the samples of them all, or of just one
            if the channel does not change.
        threads
            At most this many; by default one for each core.

        Examples
        --------
        >>> phy, sinr = csi.phy.Abstraction(), 10 ** (np.array([[11.0], [11.4], [12.0]]) / 10)
        >>> phy.bler(sinr, bits_per_symbol=6, code_rate=0.55, symbols=6240).round(2)
        array([1.  , 0.74, 0.  ])
        """
        symbols = check.reals("symbols", self.symbols if symbols is None else symbols)
        rule = f"it must be between 1 and {_MOST_SYMBOLS}"
        check.every("symbols", symbols, (symbols >= 1) & (symbols <= _MOST_SYMBOLS), rule)
        transmissions = check.integers_in("transmissions", transmissions, 1, MOST_TRANSMISSIONS)
        format_options = {
            "bits_per_symbol": bits_per_symbol,
            "code_rate": code_rate,
            "payload_bits": payload_bits,
            "mcs": mcs,
        }
        stated = {
            name: check.reals(name, value)
            for name, value in format_options.items()
            if value is not None
        }
        information = self.information(sinr, threads=threads)
        shapes = {"the batch of sinr": information.shape[:-1], "symbols": symbols.shape}
        shapes |= {name: values.shape for name, values in stated.items()}
        batch = check.broadcast_shape(**shapes, transmissions=transmissions.shape)
        bits_per_symbol, code_rate = self._format(stated, symbols)
        block = [bits_per_symbol, code_rate, symbols, transmissions.astype(np.float64)]
        return self._core.bler(information[..., None, :], block, batch, check.threads(threads))

    def cqi(self, sinr: ArrayLike, *, threads: int | None = None) -> IntArray:
        """The highest CQI whose format meets the table's block error rate, or 0 if none does.

        ``sinr`` is as in :meth:`bler`, and the result is ``[...]``.

        >>> csi.phy.Abstraction().cqi([[100.0, 100.0], [199.0, 1.0]])
        array([15, 10])
        """
        return self._core.cqi(self.information(sinr, threads=threads))

    def mcs(self, cqi: ArrayLike) -> IntArray:
        """The MCS with the format of each CQI. A CQI below the lowest MCS gets MCS 0.

        >>> csi.phy.Abstraction().mcs([0, 1, 2, 3, 15])
        array([ 0,  0,  0,  2, 28])
        """
        sinr = cqi_sinrs(self.thresholds_db)[:, None]
        mcs_by_cqi = self._core.mcs(self.information(sinr))
        return np.asarray(mcs_by_cqi[check.integers_in("cqi", cqi, 0, _HIGHEST_CQI)])

    def _code_rate(self, payload_bits: ArrayLike, coded_bits: ArrayLike) -> FloatArray:
        """Give the code rate, counting the CRCs of the transport block and of its code blocks."""
        pairs = np.stack(np.broadcast_arrays(payload_bits, coded_bits), -1)
        return self._core.code_rates(check.dense(pairs, np.float64)).reshape(pairs.shape[:-1])

    def _format(self, stated: dict[str, Any], symbols: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Find the bits per symbol and the code rate from the arguments that :meth:`bler` got."""
        if stated.keys() == {"mcs"}:
            formats = self.mcs_formats
            mcs = stated["mcs"]
            rule = f"it must be a whole number in 0..{len(formats) - 1}"
            check.every("mcs", mcs, np.isin(mcs, range(len(formats))), rule)
            rows = formats[mcs.astype(np.int64)]
            return rows[..., 0], rows[..., 1]
        if set(stated) not in (
            {"bits_per_symbol", "code_rate"},
            {"bits_per_symbol", "payload_bits"},
        ):
            raise TypeError(
                f"the format is given by {' and '.join(stated) or 'nothing'}; give mcs, or "
                "bits_per_symbol with one of code_rate and payload_bits"
            )
        bits = stated["bits_per_symbol"]
        check.every("bits_per_symbol", bits, np.isin(bits, (2, 4, 6, 8)), "it must be 2, 4, 6 or 8")
        if "code_rate" in stated:
            rate = stated["code_rate"]
            rule = "it must be above 0 and below 1; the standards print it times 1024"
            check.every("code_rate", rate, (rate > 0) & (rate < 1), rule)
        else:
            payload = stated["payload_bits"]
            rate = self._code_rate(payload, coded_bits=bits * symbols)
            rule = "it must be at least 1, and with its CRCs below symbols times bits_per_symbol"
            check.every("payload_bits", payload, (payload >= 1) & (rate < 1), rule)
        return bits, rate

    def __repr__(self) -> str:
        usual = Abstraction(self.code, self.table)
        options = "".join(
            f", {name}={getattr(self, name)!r}"
            for name in ("loss_db", "combining", "symbols")
            if getattr(self, name) != getattr(usual, name)
        )
        return f"Abstraction({self.code!r}, {self.table!r}{options})"


def cqi_sinrs(thresholds_db: FloatArray) -> FloatArray:
    """Give the linear SINR that a base station infers from CQI 0 to 15: ``[16]``."""
    return 10 ** (np.append(thresholds_db[0] - _OUT_OF_RANGE_DB, thresholds_db) / 10)
