"""The encoders on Release 19's panels, for Doppler and for Release 17's port selection."""

from functools import partial

import numpy as np
import plain_encoder
import pytest
from type2_reference import clustered, one, subsets

import csicodebook as csi
from csicodebook._core import select as core
from csicodebook.codebooks import nr_doppler, nr_etype2, nr_fetype2_ports

# A constructor that lacks only the encoder, the number of subbands, and a rank.
CASES = [
    (partial(nr_etype2, 8, 3, 6), 13, 2),
    (partial(nr_etype2, 16, 2, 8), 7, 1),
    (partial(nr_etype2, 8, 8, 4, r=2), 22, 3),
    (partial(nr_doppler, 2, 1, 1, 2), 9, 1),
    (partial(nr_doppler, 4, 2, 7, 4), 13, 2),
    (partial(nr_doppler, 4, 1, 5, 8), 6, 4),
    (partial(nr_doppler, 4, 1, 4, 1), 13, 3),
    (partial(nr_doppler, 2, 2, 7, 4, r=2), 37, 2),
    (partial(nr_doppler, 6, 4, 9, 2), 5, 2),
    # These have 2, 6, 18, 16, 36 and 64 rows.
    (partial(nr_fetype2_ports, 4, 5), 2, 2),
    (partial(nr_fetype2_ports, 8, 1), 5, 4),
    (partial(nr_fetype2_ports, 24, 6, window=4), 13, 3),
    (partial(nr_fetype2_ports, 16, 8, r=2, window=4), 26, 2),
    (partial(nr_fetype2_ports, 48, 6, window=4), 3, 1),
    (partial(nr_fetype2_ports, 64, 4), 4, 2),
]
EVERY_CASE = pytest.mark.parametrize(
    ("make", "n3", "rank"), CASES, ids=lambda value: value().name if callable(value) else None
)


def intervals_of(codebook):
    return codebook.parameters.get("intervals", 1)


def moving(reports, times, frequencies, ports):
    """Three clustered channels, each with its Doppler shift: [reports, times, freq, 4, ports]."""
    parts = np.array([clustered(reports, frequencies, ports, seed=seed) for seed in (1, 2, 3)])
    cycles = np.random.default_rng(1).uniform(-0.3, 0.3, (3, reports, 1)) * np.arange(times)
    weights = np.exp(2j * np.pi * cycles) * np.array([1, 0.6, 0.4])[:, None, None]
    return np.einsum("kbt,kbfrp->btfrp", weights, parts).astype(np.complex64)


def vectors(codebook, n3, rank, reports):
    """Give eigenvectors as ``quantize`` takes them, with or without an axis of intervals."""
    H = moving(reports, intervals_of(codebook), n3, codebook.ports)
    V = csi.eigenvectors(H, rank, freq_axis=2, subbands=1)
    return V if "intervals" in codebook.parameters else V[:, 0]


def by_interval(V):
    return V if V.ndim == 5 else V[:, None]


def mean_sgcs(V, W):
    """[reports, layers]."""
    return csi.sgcs(by_interval(V), by_interval(W)).mean(1, dtype=float)


@EVERY_CASE
def test_the_conventional_encoder_is_the_plain_one(make, n3, rank):
    codebook = make()
    V = vectors(codebook, n3, rank, reports=18)
    plain = np.array([plain_encoder.encode(codebook, v.astype(complex)) for v in by_interval(V)])
    is_same = mean_sgcs(plain, codebook.quantize(V).precoder).min(-1) > 1 - 1e-5
    # Rounding may tip a close decision.
    assert is_same.sum() >= 17


@EVERY_CASE
def test_reports_are_legal_and_the_refined_one_is_worse_on_no_layer(make, n3, rank):
    V = vectors(make(), n3, rank, reports=12)
    V[0] = 0
    V[1] = 1
    V[2] = np.eye(V.shape[-2])[:, -1:]
    V[3, ..., ::2, :, :] = 0
    quality = []
    for codebook in make(), make(encoder="refined"):
        q = codebook.quantize(V)
        np.testing.assert_array_equal(codebook.precoder(rank, q.pmi, n3).astype("c8"), q.precoder)
        np.testing.assert_allclose(np.linalg.norm(q.precoder, axis=-2), rank**-0.5, rtol=1e-6)
        np.testing.assert_equal(codebook.quantize(V[7]).pmi, one(q.pmi, 7))
        quality.append(mean_sgcs(V, q.precoder))
    conventional, refined = quality
    assert (refined >= conventional).all() and refined.mean() > conventional.mean()


@EVERY_CASE
def test_a_report_depends_on_neither_phases_nor_the_processor(make, n3, rank):
    codebook = make()
    V = vectors(codebook, n3, rank, reports=10)
    # Real vectors are full of exact ties.
    V[:4] = V[:4].real
    expected = codebook.quantize(V).pmi
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((*V.shape[:-2], 1, rank)))
    try:
        for name in core.instruction_sets():
            core.force_instruction_set(name)
            np.testing.assert_equal(codebook.quantize(V * phases).pmi, expected)
    finally:
        core.force_instruction_set(None)


@EVERY_CASE
def test_select_codes_the_eigenvectors_and_the_rate_encoder_does_no_worse(make, n3, rank):
    codebook = make()
    r = codebook.parameters["r"]
    H = moving(9, intervals_of(codebook), n3, codebook.ports)
    options = {"snr_db": 25, "time_axis": 1, "freq_axis": 2, "subbands": r, "ranks": rank}
    best = csi.select(H, codebook, **options)
    q = codebook.quantize(vectors(codebook, n3, rank, reports=9))
    np.testing.assert_equal(best.pmi, q.pmi)
    np.testing.assert_array_equal(best.precoder, q.precoder)
    for_rate = csi.select(H, make(encoder="rate"), **options)
    codebook.precoder(rank, for_rate.pmi, n3)
    assert (for_rate.rate >= best.rate).all()


@pytest.mark.parametrize("encoder", ["conventional", "refined", "rate"])
@pytest.mark.parametrize(("doppler", "enhanced"), [(2, 2), (3, 3), (6, 5), (7, 6), (8, 7), (9, 8)])
def test_doppler_with_one_interval_is_enhanced_type_ii(doppler, enhanced, encoder):
    H = moving(5, 2, 14, 32)
    options = {"snr_db": 20, "time_axis": 1, "freq_axis": 2, "subbands": 2}
    best = csi.select(H, nr_doppler(8, 2, doppler, 1, encoder=encoder), **options)
    expected = csi.select(H, nr_etype2(8, 2, enhanced, encoder=encoder), **options)
    assert best.precoder.shape[1] == 1
    np.testing.assert_equal(vars(best) | {"precoder": best.precoder[:, 0]}, vars(expected))


@pytest.mark.parametrize(("intervals", "shift"), [(2, 1), (4, 1), (4, 3), (8, 2), (8, 7)])
def test_a_second_path_gets_its_own_shift_and_tap(intervals, shift):
    s, t = np.ogrid[:intervals, :8]
    beams = np.exp(2j * np.pi * np.outer([0, 1], range(4)) / 4)
    V = np.zeros((intervals, 8, 8, 1), complex)
    second_path = 0.5 * np.exp(2j * np.pi * (s * shift / intervals + t * 3 / 8))
    V[..., :4, 0] = beams[0] + second_path[..., None] * beams[1]
    q = nr_doppler(4, 1, 2, intervals).quantize(V)
    assert csi.sgcs(V, q.precoder).min() > 1 - 1e-9 and q.pmi["i17"].sum() == 2
    assert q.pmi.get("i110", [0])[0] == shift - 1
    # The strongest coefficient is on the first shift, whose bits are the last to be omitted.
    assert q.pmi["i18"][0] == 0 and q.pmi["i17"][0, 0, 0, 0] == 1


def test_layers_share_two_taps_and_may_be_strongest_on_either():
    t = np.arange(8)
    V = np.zeros((8, 8, 2), complex)
    V[:, 1, 0] = V[:, 3, 1] = 1
    V[:, 7, 0] = 0.5 * np.exp(2j * np.pi * t * 2 / 8)
    V[:, 5, 1] = 0.5 * np.exp(-2j * np.pi * t * 2 / 8)
    q = nr_fetype2_ports(8, 5, window=4).quantize(V)
    assert csi.sgcs(V, q.precoder).min() > 1 - 1e-9
    # Ports 1 and 3, and taps 0 and 2. Layer 1 is strongest on row 1 of the second tap.
    assert (q.pmi["i12"], q.pmi["i16"], q.pmi["i18"].tolist()) == (1, 1, [0, 4 + 1])


@pytest.mark.parametrize("encoder", ["conventional", "refined", "rate"])
@pytest.mark.parametrize("make", [partial(nr_etype2, 8, 3, 6), partial(nr_doppler, 8, 3, 7, 2)])
def test_no_barred_beam_of_a_large_panel_is_among_the_chosen(make, encoder):
    # Bit 3·(n1 // 2) + n2 allows beam (n1, n2), whose number is 8·n2 + n1.
    codebook = make(encoder=encoder).restrict("001000010100", group=(2, 1))
    allowed = {6, 7, 8 + 2, 8 + 3, 16 + 0, 16 + 1}
    H = moving(10, 2, 5, 48)
    H[0] = 0
    best = csi.select(H, codebook, snr_db=20, time_axis=1, freq_axis=2, subbands=1)
    assert all(set(subsets(24, 4)[i12]) <= allowed for i12 in best.i12)
    assert len(set(best.i12.tolist())) > 1


@pytest.mark.parametrize("encoder", ["conventional", "refined", "rate"])
def test_a_beam_that_doppler_forbids_carries_nothing(encoder):
    free = nr_doppler(4, 1, 5, 4, encoder=encoder)
    # Only the oversampled beams 0 to 5 are allowed, so two of each orthogonal set at most.
    codebook = free.restrict("1111" + "0011" + "0000" + "0000")
    H = moving(10, 4, 6, 8)
    options = {"snr_db": 20, "time_axis": 1, "freq_axis": 2, "subbands": 1}
    best = csi.select(H, codebook, **options)
    for W, i11 in zip(best.precoder, best.i11, strict=True):
        forbidden = [m for m in range(i11, 16, 4) if m > 5]
        beams = np.exp(2j * np.pi * np.outer(forbidden, range(4)) / 16)
        assert abs(np.kron(np.eye(2), beams.conj()) @ W).max() < 1e-5
    assert best.rate.mean() < csi.select(H, free, **options).rate.mean()
