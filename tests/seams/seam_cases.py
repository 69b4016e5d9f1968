"""Every family of codebook under every option of ``select``.

Both lists come from the package's own signatures. A new constructor joins them by itself, and a new
argument needs only an example value here.
"""

import inspect
from functools import cache, cached_property

import numpy as np

import csicodebook as csi
from reference import gaussian

REPORTS, BLOCKS, TIMES, RX = 3, 24, 2, 2


def signs(V):
    return np.sign(V.real) + 1j * np.sign(V.imag)


#: A value for each argument that a constructor needs.
REQUIRED = {
    "function": signs,
    "ports": 4,
    "bits": 3,
    "ng": 2,
    "n1": 2,
    "n2": 1,
    "step": 1,
    "combination": 2,
    "intervals": TIMES,
}
#: The constructors that need other values. Only port selection with two taps takes r=2.
EXCEPTIONS = {"nr_fetype2_ports": {"combination": 7}}
#: The optional arguments that change the shape of a result. Each gives one more codebook.
OPTIONAL = {
    "loop": "open",
    "mode": 2,
    "coherence": "partial",
    "subband_amplitude": True,
    "r": 2,
}

#: Every case starts from these options.
USUAL = {"snr_db": 8.0, "freq_axis": 1, "subbands": 4}
_INTERFERENCE = gaussian(5, REPORTS, BLOCKS, RX, 1)
#: For each option of ``select``, the changes that try it. None removes an option.
OPTIONS = {
    "snr_db": {"snr_db": np.array([-5.0, 8.0, 25.0])},
    "noise_var": {"snr_db": None, "noise_var": 0.05},
    "noise_cov": {
        "snr_db": None,
        "noise_cov": 0.1 * np.eye(RX) + _INTERFERENCE @ _INTERFERENCE.conj().swapaxes(-1, -2),
    },
    "metric": {"metric": "zf"},
    "ranks": {"ranks": 2},
    "rx_axis": {"rx_axis": None},
    "tx_axis": {"tx_axis": -2, "rx_axis": -1},
    "freq_axis": {"freq_axis": None, "subbands": None},
    "time_axis": {"time_axis": 2},
    "subbands": {"subbands": None},
    "pmi": {"pmi": "wideband"},
    "cqi_table": {"cqi_table": "256qam"},
    "hold_rank": {"hold_rank": np.array([1, 2, 1])},
    "hold_i1": {"hold_rank": 1, "hold_i1": 0},
    "phy": {"phy": csi.phy.Abstraction("ldpc", "256qam", loss_db=1)},
    "threads": {"threads": 1},
}


@cache
def codebooks():
    books = [
        csi.Codebook({rank: csi.codebooks.lte_4tx().precoders(rank)[:, ::-1] for rank in (1, 2)})
    ]
    for name in csi.codebooks.__all__:
        constructor = getattr(csi.codebooks, name)
        signature = inspect.signature(constructor)
        if signature.return_annotation not in (csi.Codebook, csi.Type2Codebook):
            continue
        needed = [p.name for p in signature.parameters.values() if p.default is p.empty]
        arguments = {argument: REQUIRED[argument] for argument in needed} | EXCEPTIONS.get(name, {})
        books.append(constructor(**arguments))
        for argument in OPTIONAL.keys() & signature.parameters.keys():
            books.append(constructor(**arguments, **{argument: OPTIONAL[argument]}))
    return sorted(books, key=lambda book: book.name)


class Case:
    """A codebook, a channel and the options with which to select."""

    def __init__(self, codebook, option):
        self.codebook = codebook
        changed = USUAL | OPTIONS[option]
        self.has_intervals = "doppler" in codebook.name
        if self.has_intervals:
            changed["time_axis"] = 2 if changed["freq_axis"] else 1
            if "noise_cov" in changed:
                changed["noise_cov"] = changed["noise_cov"][:, :, None]
        self.options = {k: v for k, v in changed.items() if v is not None or k == "rx_axis"}
        has = self.options.get
        self.rx = RX if has("rx_axis", -2) is not None else 1
        blocks = BLOCKS if has("freq_axis") else 1
        times = TIMES if has("time_axis") else 1
        #: The channel as ``[report, frequency, time, rx, tx]``, whatever the axes of ``H``.
        self.samples = gaussian(1, REPORTS, blocks, times, self.rx, codebook.ports)
        H = self.samples.swapaxes(-1, -2) if has("tx_axis") == -2 else self.samples
        self.H = H.squeeze()

    @cached_property
    def best(self):
        return csi.select(self.H, self.codebook, **self.options)

    @property
    def has_grid(self):
        return type(self.codebook) is csi.Codebook

    @property
    def has_taps(self):
        return "combination=" in self.codebook.name

    @property
    def is_by_subband(self):
        return "subbands" in self.options and self.options.get("pmi") != "wideband"

    def options_for(self, function):
        """The options that ``function`` lists in its signature."""
        names = inspect.signature(function).parameters
        return {name: value for name, value in self.options.items() if name in names}

    def sinr(self, W):
        """Each layer's effective SINR, in plain NumPy. ``W`` may have intervals and subbands."""
        W = np.expand_dims(W, tuple(range(1, 6 - W.ndim))).swapaxes(1, 2)
        W = W.repeat(self.samples.shape[1] // W.shape[1], axis=1)
        if "noise_cov" in self.options:
            noise = self.options["noise_cov"].reshape(REPORTS, BLOCKS, 1, RX, RX)
        else:
            variance = self.options.get("noise_var") or 10 ** (self.options["snr_db"] / -10)
            noise = np.reshape(variance, (-1, 1, 1, 1, 1)) * np.eye(self.rx)
        G = self.samples @ W
        gram = G.conj().swapaxes(-1, -2) @ np.linalg.solve(noise, G)
        is_sent = abs(W).any(axis=-2)
        identity = np.eye(W.shape[-1])
        if self.options.get("metric") == "zf":
            errors = np.linalg.inv(gram + identity * ~is_sent[..., None])
            ratios = is_sent / errors.diagonal(0, -2, -1).real
        else:
            ratios = 1 / np.linalg.inv(identity + gram).diagonal(0, -2, -1).real - 1
        return np.expm1(np.log1p(ratios).mean(axis=(1, 2)))
