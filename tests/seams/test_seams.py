"""What one call gives, the next one takes: it gives the right value, or a refusal with the cause.

Each case of seam_cases.py goes into every call that takes a selection, a precoder or the options of
``select``. Two tests hold the tables to the package's signatures, so nothing new can be left out.
"""

import inspect
import pickle
import re

import dask.array as da
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import csicodebook as csi
from package.public_api import METHODS, PUBLIC
from seams.seam_cases import BLOCKS, OPTIONS, REPORTS, TIMES, Case, codebooks

#: The refusals that are right: the words that name the cause, and the cases that have that cause.
CAUSES = {
    "has no grid": lambda case: not case.has_grid,
    "its bits are only declared": lambda case: "compressor" in case.codebook.name,
    "has no i1": lambda case: not case.has_grid and "hold_i1" in case.options,
    "has no wideband PMI": lambda case: case.has_taps and not case.is_by_subband,
    "seems to have an axis of intervals": lambda case: case.has_intervals,
    "^ranks is 2; .* offers": lambda case: 2 not in case.codebook.ranks,
    "^hold_rank.*the ranks searched": lambda case: not {1, 2} <= set(case.codebook.ranks),
    "1 receive antennas, too few": lambda case: case.rx < case.codebook.ranks[0],
    "wideband precoder, leave subbands out": lambda case: "pmi" in case.options,
}
#: The checks, each with the public names that it tries.
CHECKS = {}


def tries(*names):
    def register(check):
        CHECKS[check] = names
        return check

    return register


def assert_same_precoders(actual, expected):
    """Either may have more zero columns, and a wideband one stands for every subband."""
    layers = min(actual.shape[-1], expected.shape[-1])
    assert not actual[..., layers:].any() and not expected[..., layers:].any()
    both = [W[..., :layers].reshape(REPORTS, -1, W.shape[-2], layers) for W in (actual, expected)]
    assert_allclose(*np.broadcast_arrays(*both), atol=1e-9)


@tries("select")
def select_honours_its_options(case, folder):
    best, options = case.best, case.options
    assert_allclose(best.sinr, case.sinr(best.precoder), atol=1e-9)
    assert_allclose(best.rate, np.log2(1 + best.sinr).sum(-1))
    assert (best.rank == options.get("hold_rank", options.get("ranks", best.rank))).all()
    assert "hold_i1" not in options or (best.i1 == options["hold_i1"]).all()
    assert (best.precoder.ndim >= 4) == case.is_by_subband
    if "phy" not in options:
        is_one = best.rank == 1
        thresholds = csi.cqi_thresholds(options.get("cqi_table", "64qam"))
        cqi = np.searchsorted(thresholds, 10 * np.log10(best.sinr[is_one, 0]), side="right")
        assert_array_equal(best.cqi[is_one, 0], cqi)
    H = da.from_array(case.H, chunks={0: 2})
    assert csi.select(H, case.codebook, **options).compute(scheduler="synchronous") == best


@tries("sinr")
def sinr_rates_a_selection_as_select_did(case, folder):
    ratios = csi.sinr(case.H, case.best.precoder, **case.options_for(csi.sinr))
    assert_allclose(ratios, case.best.sinr, atol=1e-9)


@tries("eigenvectors", "sgcs", "Codebook.quantize", "Type2Codebook.quantize", "sinr")
def quantised_eigenvectors_give_one_sinr_for_each_channel(case, folder):
    rank = int(case.best.rank.min())
    V = csi.eigenvectors(case.H, rank, **case.options_for(csi.eigenvectors))
    if V.shape[1] == 1 and case.has_taps:
        return
    if case.has_intervals:
        V = V[:, None].repeat(TIMES, axis=1)
    W = case.codebook.quantize(V).precoder
    overlap = abs((V.conj() * W).sum(-2)) ** 2 / (abs(W) ** 2).sum(-2)
    assert_allclose(csi.sgcs(V, W), overlap.mean(-2), atol=1e-9)
    options = case.options_for(csi.sinr)
    if "subbands" not in options:
        with pytest.raises(ValueError, match=r"axis of subbands.*W\[\.\.\., 0, :, :\]"):
            csi.sinr(case.H, W, **options)
        W = W[..., 0, :, :]
    assert_allclose(csi.sinr(case.H, W, **options), case.sinr(W), atol=1e-9)


@tries("scores", "design.best_subsets_by_rate")
def scores_agree_with_the_wideband_selection(case, folder):
    rank = int(case.best.rank.min())
    options = case.options_for(csi.scores)
    grid = csi.scores(case.H, case.codebook, rank, **options)
    rates = csi.select(case.H, case.codebook, ranks=rank, **options).rate
    assert_allclose(grid.max(axis=(1, 2)), rates)
    subsets = csi.design.best_subsets_by_rate(case.H, case.codebook, rank, 1, **options)
    assert_allclose(subsets.scores[0], grid.max(axis=1).mean(axis=0).max())


@tries("design.best_scheme")
def a_scheme_with_bits_to_spare_loses_nothing(case, folder):
    options = case.options_for(csi.design.best_scheme)
    scheme = csi.design.best_scheme(case.H, case.codebook, "submode2", bits={"2c": 20}, **options)
    rates = csi.select(case.H, case.codebook, **options).rate
    assert_allclose(scheme.select(case.H, **options).rate, rates)


def scheme_for(case, codebook):
    """A scheme whose reports have the subbands of the case."""
    if "subbands" not in case.options:
        return csi.feedback.Scheme(codebook, "nr-wideband")
    mode = "nr-subband" if case.is_by_subband else "nr-subband-cqi"
    return csi.feedback.Scheme(codebook, mode, resource_blocks=BLOCKS, subband_size=4)


@tries(*(f"feedback.Scheme.{name}" for name in ("select", "encode", "send")))
def a_report_brings_the_precoder_to_the_base_station(case, folder):
    rates = case.best.rate
    scheme = scheme_for(case, case.codebook)
    options = case.options_for(scheme.select)
    best = scheme.select(case.H, **options)
    if "phy" not in options:
        assert_allclose(best.rate, rates)
    report = scheme.encode(best)
    assert_same_precoders(scheme.decode(report).precoder, best.precoder)
    fields = {"rank": best.rank, "pmi": best.pmi, "cqi": best.cqi, "subband_cqi": best.subband_cqi}
    assert scheme.encode(**fields) == report
    due, last = scheme.schedule().at(1), scheme.state(REPORTS)
    assert scheme.receive(due, scheme.send(due, best, last=last), last=last) == scheme.decode(
        report
    )


@tries("feedback.Scheme.encode", "layers.PrecodingField.encode")
def another_codebook_takes_a_selection_only_if_it_means_the_same(case, folder):
    best = case.best
    for codebook in csi.codebooks.lte_4tx(), csi.codebooks.nr_type1(2, 1):
        scheme = scheme_for(case, codebook)
        try:
            assert_same_precoders(scheme.decode(scheme.encode(best)).precoder, best.precoder)
        except ValueError as error:
            assert re.search("select with that codebook|ports, but", str(error))
    for dci_format in "0_1", "2", "4":
        field = csi.layers.PrecodingField(dci_format, 4)
        codewords = None if dci_format == "0_1" else np.minimum(best.rank, 2)
        try:
            told = field.decode(field.encode(best, codewords=codewords), codewords=codewords)
            precoder = field.codebook.precoder(told["rank"], 0, told["tpmi"])
            assert_same_precoders(precoder, best.precoder)
        except ValueError as error:
            assert re.search("select with that codebook|ports, but|pmi='wideband'", str(error))


@tries("testing.assert_optimal")
def our_choices_are_optimal_and_worse_ones_are_not(case, folder):
    def assert_optimal(choice):
        indices = {"rank": choice.rank, "i1": choice.i1, "i2": choice.i2}
        csi.testing.assert_optimal(case.H, case.codebook, **indices, **case.options)

    assert_optimal(case.best)
    for rank in set(case.codebook.ranks) & set(range(1, case.rx + 1)):
        options = case.options | {"ranks": None, "hold_rank": rank, "hold_i1": None}
        other = csi.select(case.H, case.codebook, **options)
        if (other.rank != case.best.rank).any():
            with pytest.raises(AssertionError):
                assert_optimal(other)


@tries("testing.export_vectors")
def golden_vectors_can_be_made_again_from_their_header(case, folder):
    path = folder / "vectors.txt"
    best = csi.testing.export_vectors(path, case.H, case.codebook, **case.options)
    assert best == case.best
    rows = [line.split() for line in path.read_text().splitlines()]

    def values(key, kind=float):
        return np.array([row[2:] for row in rows if row[0] == key], kind)

    H = values("H").view(complex).reshape(REPORTS, *values("shape", int)[0])
    options = {"freq_axis": 1, "time_axis": 2, "ranks": values("ranks", int)[0]}
    options |= {
        name: values(name, str).item() for name in ("metric", "pmi") if values(name, str).size
    }
    options |= {f"hold_{name}": values(name, int)[:, 0] for name in values("held", str)[0]}
    if values("subbands").size:
        options["subbands"] = values("subbands", int)[0]
    if values("noise_cov").size:
        options["noise_cov"] = values("noise_cov").view(complex).reshape(*H.shape[:-1], -1)
    else:
        options["noise_var"] = values("noise_var")[:, 0]
    if values("phy_code", str).size:
        names = {"code": str, "table": str, "loss_db": float, "symbols": int}
        phy = {name: values(f"phy_{name}", kind).item() for name, kind in names.items()}
        options["phy"] = csi.phy.Abstraction(**phy)
    else:
        options["cqi_table"] = values("cqi_thresholds_db")[0]
    again = csi.select(H, case.codebook, **options)
    assert_array_equal(values("cqi", int), again.cqi)
    assert_allclose(values("precoder").view(complex), again.precoder.reshape(REPORTS, -1))


@tries("save", "plot.index_histogram", "feedback.precode", "testing.assert_precoder_equal")
def a_selection_is_stored_shown_and_sent_as_it_is(case, folder):
    best = case.best
    csi.save(folder / "best.npz", best)
    for same in csi.load(folder / "best.npz"), pickle.loads(pickle.dumps(best)):
        assert same == best and same.pmi.keys() == best.pmi.keys()
        csi.testing.assert_precoder_equal(same.precoder, best.precoder, phase="exact")
    assert best.to_dataframe()["rate"].tolist() == best.rate.tolist()
    ax = csi.plot.index_histogram(best, "rank", codebook=case.codebook, ax=Figure().subplots())
    shares = {round(bar.get_center()[0]): bar.get_height() for bar in ax.patches}
    assert shares[best.rank[0]] == pytest.approx(100 * np.mean(best.rank == best.rank[0]))
    symbols = np.ones(best.precoder.shape[:-2] + best.precoder.shape[-1:])
    assert_allclose(csi.feedback.precode(best.precoder, symbols), best.precoder.sum(-1), atol=1e-9)


@tries("exact")
def a_chosen_precoder_is_written_with_its_zeros(case, folder):
    W = case.best.precoder.reshape(-1, *case.best.precoder.shape[-2:])[0]
    assert_array_equal(np.array(csi.exact(W).entries) == "0", abs(W) < 1e-12)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("codebook", codebooks(), ids=lambda codebook: codebook.name)
def test_every_call_gives_the_right_value_or_names_the_cause(codebook, option, tmp_path):
    case = Case(codebook, option)
    causes = [words for words, applies in CAUSES.items() if applies(case)]
    for check in CHECKS:
        try:
            check(case, tmp_path)
        except (ValueError, TypeError) as error:
            if not any(re.search(words, str(error)) for words in causes):
                raise


def test_every_option_of_select_has_a_case():
    assert list(OPTIONS) == list(inspect.signature(csi.select).parameters)[2:]


def test_every_call_that_takes_a_selection_a_precoder_or_the_options_is_tried():
    def is_consumer(function):
        parameters = inspect.signature(function).parameters
        annotations = [str(parameter.annotation) for parameter in parameters.values()]
        takes_selection = any(
            re.search(r"Selection\b", kind) and "Callable" not in kind for kind in annotations
        )
        takes_options = "noise_cov" in parameters or {"H", "options"} <= parameters.keys()
        return takes_selection or takes_options or parameters.keys() & {"W", "V"}

    functions = {
        name: value for name, value in (PUBLIC | METHODS).items() if inspect.isfunction(value)
    }
    consumers = {name for name, function in functions.items() if is_consumer(function)}
    assert consumers - {name for names in CHECKS.values() for name in names} == set()
