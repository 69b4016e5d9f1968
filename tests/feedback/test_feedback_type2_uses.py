"""Type II wherever a scheme or a codebook goes: simulations, commands, plots and assertions."""

import json
import pickle

import dask.array as da
import numpy as np
import pytest

import csicodebook as csi
from csicodebook._cli import main
from csicodebook.feedback import scheme
from csicodebook.simulate import link, sector

ENHANCED = scheme("nr/etype2", panel=(4, 1), combination=4, resource_blocks=24)
H = csi.channels.rayleigh((4, 24), rx=2, tx=8, seed=1)


def test_a_link_on_a_still_channel_has_the_rate_and_bits_of_the_selection():
    halved = scheme(
        "nr/etype2", panel=(4, 1), combination=4, r=2, resource_blocks=24, first_block=1
    )
    wideband = scheme("nr/type2", panel=(4, 1), pmi="wideband", resource_blocks=24)
    for each in ENHANCED, halved, wideband:
        point = link(each, H, snr_db=10, freq_axis=1)[each.name, 10]
        best = each.select(H, snr_db=10, freq_axis=1)
        assert point.rate == pytest.approx(best.rate.mean(), rel=1e-4)
        bits = sum(each.encode(best).lengths.values()).mean()
        assert point.feedback_bits_per_s == pytest.approx(200 * bits)
        assert point.mean_rank == pytest.approx(best.rank.mean())
        with pytest.raises(ValueError, match="no grid"):
            point.i1_histogram(1)


def test_names_and_codebooks_are_fitted_to_the_channel():
    entries = ["nr/etype2", "nr_etype2:4,1,2", csi.codebooks.nr_etype2(4, 1, 2)]
    results = link(entries, H, snr_db=10, freq_axis=1)
    assert len(set(results.rate[:3, 0])) == 1
    with pytest.warns(UserWarning, match="only NR's modes apply"):
        assert (
            link(entries, H, snr_db=10, freq_axis=1, mode="mode3-2", seed=results.seed) == results
        )
    fewer = link(entries, H, snr_db=10, freq_axis=1, mode="nr-subband-pmi")
    assert fewer["nr/etype2", 10].feedback_bits_per_s < results["nr/etype2", 10].feedback_bits_per_s


@pytest.mark.parametrize("bit_error_rate", [0, 0.002, 0.5])
def test_a_sector_pairs_users_whatever_their_bits_suffer(bit_error_rate):
    halved = scheme("nr/etype2", panel=(4, 1), combination=4, r=2, resource_blocks=24)
    model = csi.channels.Geometric(rx=2, tx=8)
    options = {"users": 4, "drops": 2, "subframes": 10, "seed": 1, "resource_blocks": 24}
    options |= {"transmission": "multi-user"}
    schemes = ["nr/type2", halved]
    results = sector(schemes, model, snr_db=15, bit_error_rate=bit_error_rate, **options)
    assert np.isfinite(results.rate).all()
    if bit_error_rate < 0.5:
        assert all(results[name, 15].multi_user_share > 0 for name in ("nr/type2", "nr/etype2"))


def test_the_select_command_counts_beams(tmp_path, capsys):
    np.save(tmp_path / "H.npy", H)
    command = ["select", str(tmp_path / "H.npy"), "--freq-axis", "1", "--subbands", "4"]
    command += ["--codebook", "nr_type2:4,1,beams=3,subband_amplitude=true"]
    assert main([*command, "--json", "--out", str(tmp_path / "best.npz")]) == 0
    summary, best = json.loads(capsys.readouterr().out), csi.load(tmp_path / "best.npz")
    first = summary["commonest_precoders"][0]
    same = [getattr(best, name) == first[name] for name in ("rank", "i11", "i12")]
    assert first["share"] == np.all(same, axis=0).mean()
    assert main(command) == 0
    assert "rank   i11   i12   share" in capsys.readouterr().out


def test_the_compare_command_takes_both_kinds_of_name(capsys):
    assert main(["compare", "nr/type2", "nr_etype2:2,1,2", "--drops", "2", "--json"]) == 0
    assert "nr_etype2:2,1,2" in capsys.readouterr().out


def test_lazy_selections_and_pickles_give_the_same_bits():
    best = ENHANCED.select(H, snr_db=10, freq_axis=1)
    lazy = ENHANCED.select(da.from_array(H, chunks=(3, -1, -1, -1)), snr_db=10, freq_axis=1)
    report = ENHANCED.encode(best)
    assert ENHANCED.encode(lazy) == report
    assert ENHANCED.encode(rank=lazy.rank, pmi=lazy.pmi, cqi=9).lengths["part2"].tolist() == (
        report.lengths["part2"].tolist()
    )
    for value in report, ENHANCED.decode(report), ENHANCED.schedule():
        assert pickle.loads(pickle.dumps(value)) == value


def test_plots_show_what_type_2_has():
    plt = pytest.importorskip("matplotlib.pyplot")
    best = ENHANCED.select(H, snr_db=[-20, 20, 20, 20], freq_axis=1)
    ax = csi.plot.index_histogram(best, "rank", codebook=ENHANCED.codebook)
    assert ax.containers[0].datavalues.tolist() == [25, 75, 0, 0]
    results = link([ENHANCED, "nr/subband"], H, snr_db=10, freq_axis=1)
    csi.plot.index_histogram(results["nr/etype2", 10], "rank")
    for choices in best, results["nr/etype2", 10]:
        with pytest.raises(ValueError, match="no grid"):
            csi.plot.index_histogram(choices, "i2", rank=2)
    assert "nr/etype2" in [text.get_text() for text in csi.plot.rate_vs_bits(results).texts]
    texts = [text.get_text() for text in csi.plot.report_layout(ENHANCED, rank=2).texts]
    assert f"up to {ENHANCED.payload_bits('part2', 2)} bits" in texts
    plt.close("all")


def test_golden_vectors_hold_the_pmi(tmp_path):
    best = csi.testing.export_vectors(tmp_path / "v.txt", H[0], ENHANCED, snr_db=5, freq_axis=0)
    records = {
        key: rest for key, _, *rest in map(str.split, (tmp_path / "v.txt").read_text().splitlines())
    }
    assert "i1" not in records
    for name, values in best.pmi.items():
        assert list(map(int, records[name])) == values.ravel().tolist()


def test_assertions_that_need_a_grid_say_so():
    codebook = csi.codebooks.nr_type2(4, 1)
    with pytest.raises(ValueError, match="no grid"):
        csi.testing.assert_optimal(H, codebook, rank=1, i2=0, snr_db=0)
    with pytest.raises(ValueError, match="no grid"):
        csi.testing.assert_table_equal({}, codebook)
