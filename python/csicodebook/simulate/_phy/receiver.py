"""The SINR that a handset gets on each layer that the base station sends it."""

from dataclasses import dataclass

import numpy as np

from ..._select import sinr
from ..._types import BoolArray, ComplexArray, FloatArray
from ...channels._arrays import gaussian
from ...feedback import Scheme
from ...phy import Abstraction
from . import open_loop
from .transmission import Transmission


@dataclass(frozen=True)
class Receiver:
    """A linear MMSE receiver that may share its resource block with other users' layers."""

    #: Whether it uses the interference's direction, or only its power on each antenna.
    rejects: bool = True
    #: The samples from which it estimates the covariance of interference and noise; None: exact.
    covariance_samples: int | None = None
    #: The coded link, if there is one.
    phy: Abstraction | None = None

    def receive(
        self,
        scheme: Scheme,
        sent: Transmission,
        H: ComplexArray,
        snr_db: FloatArray,
        rng: "np.random.Generator",
        threads: int | None,
    ) -> FloatArray:
        """``[subframes, snr, drops, samples, places, layers]``, with 0 on other users' layers.

        ``H`` is ``[subframes, drops, users, samples, rx, tx]``. Open loop on a coded link
        gives information, on a further axis.
        """
        drops, users, samples = H.shape[1:4]
        if users == 1:
            H = H[:, None, :, 0, :, None]
        else:
            served = sent.by_sample(sent.users)
            H = H[:, np.arange(drops)[:, None, None], served, np.arange(samples)[:, None]]
        snr_db = snr_db[:, None, None, None]
        own = sent.codeword >= 0
        if open_loop.is_open_loop(scheme):
            rank = sent.by_sample(own.sum(-1))
            each = open_loop.received(scheme, H, rank, snr_db, self.phy, threads)
            unused = [(0, 0)] * each.ndim
            unused[own.ndim] = 0, own.shape[-1] - each.shape[own.ndim]
            return np.pad(each, unused)
        if not self.rejects or self.covariance_samples:
            gains = (
                H
                @ sent.sample_precoder(np.dtype(np.complex128))
                * 10 ** (snr_db[..., None, None] / 20)
            )
            return self._mismatched(gains, sent.by_sample(own), rng)
        # Exact rejection is the MMSE receiver of all layers, of which each user keeps its own.
        ratios = sinr(H, sent.sample_precoder(H.dtype), snr_db=snr_db, threads=threads)
        return ratios if own.shape[-2] == 1 else ratios * sent.by_sample(own)

    def _mismatched(
        self, gains: ComplexArray, own: BoolArray, rng: "np.random.Generator"
    ) -> FloatArray:
        """Each layer's true SINR after a filter built on a wrong covariance, in unit noise."""
        rx, layers = gains.shape[-2:]
        wanted = gains * own[..., None, :]
        # The covariance of interference and noise is root @ rootᴴ.
        noise = np.broadcast_to(np.eye(rx), (*gains.shape[:-1], rx))
        root: ComplexArray = np.concatenate([gains - wanted, noise], axis=-1)
        if samples := self.covariance_samples:
            # A sample covariance is Wishart, as in TR 36.829. Every SNR gets the same draw.
            root = (
                root @ gaussian(rng, *gains.shape[-5:-2], layers + rx, samples) / np.sqrt(samples)
            )
        covariance = root @ _adjoint(root)
        if not self.rejects:
            covariance *= np.eye(rx)
        total = covariance + wanted @ _adjoint(wanted)
        # Keeps the matrix regular where the noise is lost in rounding beside the signal.
        total *= 1 + 1e-14 * np.eye(rx)
        filters = _adjoint(np.linalg.solve(total, wanted))
        powers = abs(filters @ gains) ** 2
        rest = (powers * (1 - np.eye(layers))).sum(-1) + (abs(filters) ** 2).sum(-1)
        return np.asarray(powers.diagonal(0, -2, -1) / np.where(rest > 0, rest, 1) * own)


def _adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)
