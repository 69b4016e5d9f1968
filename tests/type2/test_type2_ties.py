"""Rounding breaks no exact tie, so a report depends on nothing that leaves the channel the same."""

from functools import partial

import numpy as np
import pytest
from type2_reference import clustered

import csicodebook as csi
from csicodebook._core import select as core
from csicodebook.codebooks import nr_etype2, nr_etype2_ports, nr_type2, nr_type2_ports

# A constructor for 16 ports that lacks only the encoder, the number of precoders, and a rank.
CASES = [
    (partial(nr_etype2, 4, 2, 6), 13, 2),
    (partial(nr_etype2, 8, 1, 5), 12, 4),
    (partial(nr_etype2, 4, 2, 4, r=2), 26, 3),
    (partial(nr_etype2_ports, 16, 2, 6), 13, 1),
    (partial(nr_type2, 4, 2, beams=4, subband_amplitude=True), 8, 2),
    (partial(nr_type2_ports, 16, 1, beams=3, psk=4), 4, 1),
]
EVERY_CASE = pytest.mark.parametrize(
    ("make", "n3", "rank"), CASES, ids=lambda value: value().name if callable(value) else None
)
EVERY_ENCODER = pytest.mark.parametrize("encoder", ["conventional", "refined"])


def changed_reports(first, second):
    """List the reports whose PMIs differ."""
    differs = [(first[name] != second[name]).reshape(len(first[name]), -1) for name in first]
    return np.flatnonzero(np.hstack(differs).any(axis=1)).tolist()


def assert_invariant(pmi_of, array, **variants):
    """``pmi_of`` gives the same for the variants, in double precision, and on every processor."""
    expected = pmi_of(array)
    variants["complex128"] = array.astype(np.complex128)
    changed = {name: changed_reports(expected, pmi_of(other)) for name, other in variants.items()}
    try:
        for name in core.instruction_sets()[1:]:
            core.force_instruction_set(name)
            changed[name] = changed_reports(expected, pmi_of(array))
    finally:
        core.force_instruction_set(None)
    assert not any(changed.values()), changed


def symmetric_vectors(n3, rank):
    """Make eigenvectors that are full of exact ties, [reports, n3, 16 ports, rank]."""
    rng = np.random.default_rng(n3)
    shape = (4, n3, 16, rank)
    real = rng.normal(size=shape)
    one_subband = csi.channels.rayleigh((4, n3), rx=16, tx=rank, seed=1)
    one_subband[:, 1:] = 0
    equal_polarisations = np.tile(csi.channels.rayleigh((4, n3), rx=8, tx=rank, seed=2), (2, 1))
    eighths_of_a_turn = np.exp(2j * np.pi * rng.integers(8, size=shape) / 8)
    one_port = np.eye(16)[rng.integers(16, size=(4, n3, rank))].swapaxes(-1, -2)
    type1 = csi.codebooks.nr_type1(4, 2).precoders(rank)
    i1 = rng.integers(type1.shape[0], size=(4, 1))
    one_beam = type1[i1, rng.integers(type1.shape[1], size=(4, n3))]
    kinds = [real, one_subband, equal_polarisations, eighths_of_a_turn, one_port, one_beam]
    return np.concatenate([*kinds, np.ones((1, *shape[1:]))]).astype(np.complex64)


def assert_quantize_is_invariant(codebook, V):
    rng = np.random.default_rng(1)
    columns = (*V.shape[:2], 1, V.shape[-1])
    phases = np.exp(2j * np.pi * rng.random(columns))
    assert_invariant(
        lambda V: codebook.quantize(V).pmi,
        V,
        turned=(V * phases).astype(np.complex64),
        scaled=(V * rng.uniform(0.1, 10, columns)).astype(np.complex64),
    )


@EVERY_CASE
@EVERY_ENCODER
def test_a_selection_depends_on_the_channel_alone(make, n3, rank, encoder):
    codebook = make(encoder=encoder)
    H = clustered(150 if encoder == "conventional" else 12, 2 * n3, 16)
    size = 2 * codebook.parameters.get("r", 1)

    def pmi_of(H):
        noise_var = np.mean(abs(H) ** 2, dtype=float) / 10
        best = csi.select(H, codebook, noise_var=noise_var, ranks=rank, freq_axis=1, subbands=size)
        return best.pmi

    assert_invariant(
        pmi_of,
        H,
        turned=H * np.complex64(np.exp(0.7j)),
        scaled=H * np.float32(3.3),
        other_antenna_order=H[:, :, ::-1],
    )


@EVERY_CASE
@EVERY_ENCODER
def test_quantize_depends_on_the_directions_alone(make, n3, rank, encoder):
    H = clustered(150 if encoder == "conventional" else 12, n3, 16)
    V = csi.eigenvectors(H, rank, freq_axis=1, subbands=1)
    assert_quantize_is_invariant(make(encoder=encoder), V)


@EVERY_CASE
@EVERY_ENCODER
def test_symmetric_vectors_do_not_leave_the_choice_to_rounding(make, n3, rank, encoder):
    assert_quantize_is_invariant(make(encoder=encoder), symmetric_vectors(n3, rank))


def test_of_two_mirrored_taps_the_earlier_is_sent(every_instruction_set):
    # One port has taps 0, 1 and 7 of 8, the last two equally strong, and there is room for two.
    t = np.arange(8)
    offsets = np.linspace(0, 6, 50)[:, None]
    V = np.zeros((50, 8, 4, 1), np.complex64)
    V[..., 0, 0] = 1 + 0.4 * np.cos(2 * np.pi * t / 8 + offsets)
    V[..., 2, 0] = np.sqrt(2 - V[..., 0, 0].real ** 2)
    pmi = nr_etype2_ports(4, 2, 2).quantize(V).pmi
    # Of the taps 1 to 7, the first has the index C(7, 1) - 1.
    assert (pmi["i16"] == 6).all()


def test_of_equal_beams_and_rows_the_first_are_chosen(every_instruction_set):
    # One port has the same power on every beam, and here on both polarisations.
    V = np.zeros((1, 16, 1), np.complex64)
    V[0, [3, 11]] = 0.3 + 0.4j
    pmi = nr_type2(4, 2, beams=3).quantize(V).pmi
    # Beams 0, 1 and 2 have the index C(8, 3) - 1.
    assert (pmi["i11"], pmi["i12"], pmi["i13"][0]) == (0, 55, 0)


def test_a_vector_beyond_the_channels_rank_does_not_depend_on_rounding(every_instruction_set):
    beam = np.exp(1j * np.linspace(0, 3, 40)[:, None, None] * np.arange(8))
    # It is what the first port has outside the beam.
    expected = np.eye(8)[0] - beam[:, 0].conj() / 8
    for dtype in np.complex64, np.complex128:
        V = csi.eigenvectors(beam.astype(dtype), 2)
        np.testing.assert_allclose(V[:, 0, :, 1], expected / np.sqrt(7 / 8), atol=1e-6)
