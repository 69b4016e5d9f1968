"""Other libraries' arrays as input, and the order of their ports."""

import numpy as np
import pytest

import csicodebook as csi

H = csi.channels.rayleigh(6, rx=2, tx=4, seed=1, dtype=np.complex64)
CODEBOOK = csi.codebooks.lte_4tx_rel12()


class WithArray:
    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


class WithDlpack:
    def __init__(self, values):
        self.values = values

    def __dlpack__(self, **options):
        return self.values.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.values.__dlpack_device__()


class Tensor:
    """Refuses to export what PyTorch refuses to."""

    def __init__(self, values, *, grad=False, conj=False, neg=False, dtype="", device="cpu"):
        self.values, self.grad, self.conj, self.neg = values, grad, conj, neg
        self.dtype, self.device = dtype, device

    def _with(self, **changes):
        return Tensor(**vars(self) | changes)

    def detach(self):
        return self._with(grad=False)

    def resolve_conj(self):
        return self._with(values=self.values.conj(), conj=False) if self.conj else self

    def resolve_neg(self):
        return self._with(values=-self.values, neg=False) if self.neg else self

    def float(self):
        return self._with(values=self.values.real, dtype="")

    def cfloat(self):
        return self._with(dtype="")

    def __array__(self, dtype=None, copy=None):
        if self.device != "cpu":
            raise TypeError(f"the tensor is on {self.device}")
        if self.grad or self.conj or self.neg or self.dtype:
            raise RuntimeError("the tensor cannot be exported as it is")
        return self.values


@pytest.mark.parametrize(
    ("foreign", "plain"),
    [
        (WithArray(H), H),
        (WithDlpack(H), H),
        (WithDlpack(np.asfortranarray(H)[::2]), H[::2]),
        (Tensor(H, grad=True), H),
        (Tensor(H, conj=True, neg=True), -H.conj()),
        (Tensor(H.real, dtype="torch.bfloat16"), H.real),
        (Tensor(H, dtype="torch.complex32"), H),
        ([Tensor(matrix, grad=True) for matrix in H], H),
        (np.ma.array(H), H),
    ],
)
def test_foreign_arrays_give_what_numpy_arrays_give(foreign, plain):
    assert csi.select(foreign, CODEBOOK, snr_db=10) == csi.select(plain, CODEBOOK, snr_db=10)


def test_noise_and_indices_may_be_tensors_too():
    noise = np.linspace(0.1, 1, 6)
    best = csi.select(H, CODEBOOK, noise_var=Tensor(noise, grad=True))
    assert best == csi.select(H, CODEBOOK, noise_var=noise)
    indices = Tensor(best.rank), WithDlpack(best.i1.copy()), WithArray(best.i2)
    np.testing.assert_allclose(CODEBOOK.precoder(*indices), best.precoder, atol=1e-6)


@pytest.mark.parametrize(
    ("foreign", "error", "message"),
    [
        (Tensor(H, device="cuda:0"), TypeError, "H cannot be read .* CPU memory.*cuda:0"),
        (WithDlpack(H.astype(">c8")), TypeError, "H cannot be read"),
        (np.ma.array(H, mask=H.real > 0), ValueError, "H has masked entries"),
        ([Tensor(H[0]), Tensor(H[0, :1])], ValueError, "H is not a rectangular array"),
    ],
)
def test_arrays_that_cannot_be_read(foreign, error, message):
    with pytest.raises(error, match=message):
        csi.select(foreign, CODEBOOK, snr_db=10)


def test_the_permutation_recovers_the_beam_of_an_interleaved_array():
    codebook = csi.codebooks.lte_8tx()
    beam = np.exp(2j * np.pi * 5 * np.arange(4) / 32)
    interleaved = np.kron(beam, [1, 1j]).conj()[None]
    order = csi.channels.port_permutation(8)
    best = csi.select(interleaved[..., order], codebook, noise_var=1)
    gain = np.abs(interleaved @ best.precoder[..., np.argsort(order), :]) ** 2
    np.testing.assert_allclose([gain.item(), best.sinr[0]], 8)
    assert csi.select(interleaved, codebook, noise_var=1).sinr[0] < 7


@pytest.mark.parametrize("ports", [3, 0, -2, 2**40, 4.0, True, None])
def test_port_counts_without_two_polarisations(ports):
    with pytest.raises((ValueError, TypeError), match="ports is"):
        csi.channels.port_permutation(ports)
