"""The SINR that a handset gets on each layer that the base station sends it."""

from dataclasses import dataclass

import numpy as np

from ..._select import search, sinr
from ..._select.request import Held, Request
from ..._types import BoolArray, ComplexArray, FloatArray
from ...channels._arrays import gaussian
from ...feedback import Scheme
from ...phy import Abstraction
from .link_model import Transmission

# Added to a covariance's diagonal, as a share of it. That keeps the matrix regular where the noise
# is lost in rounding beside the signal.
_DIAGONAL_LOADING = 1e-14


def is_open_loop(scheme: Scheme) -> bool:
    """Tell whether the scheme sends a cycle of precoders or a space-frequency code, with no PMI."""
    return scheme._codec.inner.open_loop is not None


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
        """Give each layer's SINR at its own user: ``[subframes, snr, drops, samples, layers]``.

        ``H`` is ``[subframes, drops, users, samples, rx, tx]``. Open loop on a coded link
        gives information, on a further axis.
        """
        H = _by_place(H, sent)
        snr_db = snr_db[:, None, None, None]
        if is_open_loop(scheme):
            return self._open_loop(scheme, sent, H, snr_db, threads)[:, :, :, :, 0]
        places = sent.users.shape[-1]
        if not self.rejects or self.covariance_samples:
            amplitude = 10 ** (snr_db[..., None, None] / 20)
            gains = H @ sent.sample_precoder(np.dtype(np.complex128)) * amplitude
            is_wanted = sent.place[..., None, :] == np.arange(places)[:, None]
            by_place = self._mismatched(gains, sent.by_sample(is_wanted), rng)
        else:
            # Exact rejection is the MMSE receiver of all layers, of which each user keeps its own.
            by_place = sinr(H, sent.sample_precoder(H.dtype), snr_db=snr_db, threads=threads)
        if places == 1:
            return by_place[..., 0, :]
        place = sent.by_sample(sent.place)[None, ..., None, :]
        return np.take_along_axis(by_place, place, axis=-2)[..., 0, :]

    def _open_loop(
        self,
        scheme: Scheme,
        sent: Transmission,
        H: ComplexArray,
        snr_db: FloatArray,
        threads: int | None,
    ) -> FloatArray:
        """Give each layer's effective SINR over the cycle of precoders.

        On a coded link no one value stands for the cycle. There, a last axis holds the mean
        information of each modulation instead.
        """
        rank = sent.by_sample((sent.codeword >= 0).sum(-1, keepdims=True))
        offered = scheme._codec.inner.ranks
        highest = rank.max(initial=offered[0])
        variant = scheme._search.variant._replace(with_information=self.phy is not None)
        ranks = [value for value in offered if value <= highest]
        request = Request(snr_db=snr_db, ranks=ranks, phy=self.phy, threads=threads)
        best = search.select(H, request, Held(rank), codebook=scheme.codebook, variant=variant)
        received = best.sinr

        # It comes after the subframes, SNRs, drops, samples and places.
        layer_axis = 5
        padding = [(0, 0)] * received.ndim
        padding[layer_axis] = 0, sent.codeword.shape[-1] - received.shape[layer_axis]
        return np.pad(received, padding)

    def _mismatched(
        self, gains: ComplexArray, is_wanted: BoolArray, rng: "np.random.Generator"
    ) -> FloatArray:
        """Give each wanted layer's true SINR after a filter that is built on a wrong covariance.

        ``gains`` is G = HW, ``[..., rx, layers]``, in unit noise. With S its wanted columns and J
        the others, the covariance of interference and noise, the filters and the SINRs are

            R = J Jᴴ + I,    F = (R̂ + S Sᴴ)⁻¹ S,
            SINR_k = |f_kᴴ g_k|² / (Σ_{l ≠ k} |f_kᴴ g_l|² + ‖f_k‖²).

        R̂ is what the receiver takes R to be: an estimate of it, its diagonal, or both.
        """
        rx, layers = gains.shape[-2:]
        wanted = gains * is_wanted[..., None, :]

        # R = A Aᴴ, with A = [J I].
        noise = np.broadcast_to(np.eye(rx), (*gains.shape[:-1], rx))
        root: ComplexArray = np.concatenate([gains - wanted, noise], axis=-1)
        if samples := self.covariance_samples:
            # R̂ = A Z Zᴴ Aᴴ / samples is Wishart, as in TR 36.829. Every SNR gets the same Z.
            draws = gaussian(rng, *gains.shape[-5:-2], layers + rx, samples)
            root = root @ draws / np.sqrt(samples)
        assumed = root @ _adjoint(root)
        if not self.rejects:
            assumed *= np.eye(rx)

        total = assumed + wanted @ _adjoint(wanted)
        total *= 1 + _DIAGONAL_LOADING * np.eye(rx)
        filters = _adjoint(np.linalg.solve(total, wanted))

        powers = abs(filters @ gains) ** 2
        signal = powers.diagonal(0, -2, -1)
        interference = (powers * (1 - np.eye(layers))).sum(-1)
        disturbance = interference + (abs(filters) ** 2).sum(-1)
        return np.asarray(signal / np.where(disturbance > 0, disturbance, 1))


def _by_place(H: ComplexArray, sent: Transmission) -> ComplexArray:
    """Pick each place's channel: ``[subframes, snr or 1, drops, samples, places, rx, tx]``."""
    drops, users, samples = H.shape[1:4]
    if users == 1:
        return H[:, None, :, 0, :, None]
    served = sent.by_sample(sent.users)
    return H[:, np.arange(drops)[:, None, None], served, np.arange(samples)[:, None]]


def _adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)
