"""Golden vectors, read back as a test bench would."""

import pathlib
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.testing import export_vectors

HERE = pathlib.Path(__file__).parent
REL12 = csi.codebooks.lte_4tx_rel12()
H = csi.channels.rayleigh((3, 5), rx=2, tx=4, seed=1, dtype=np.complex64)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "vectors.txt"


def read(path):
    """The header and the vectors, parsed from tokens without regard to lines."""
    tokens, sections = iter(path.read_text("ascii").split()), [{}]
    for key in tokens:
        values = [next(tokens) for _ in range(int(next(tokens)))]
        assert max(map(len, [key, *values])) < 64
        if key == "vector":
            sections.append({})
        sections[-1][key] = values if len(sections) == 1 else np.array(values, float)
    header, *vectors = sections
    assert header["vectors"] == [str(len(vectors))]
    return header, vectors


def replayed(header, vector, codebook):
    """The choice, from nothing but the file."""
    shape = [int(n) for n in header["shape"]]
    channel = vector["H"].view(complex).reshape(shape)
    if header["fraction_bits"]:
        channel = channel / 2 ** int(header["fraction_bits"][0])
    if "noise_cov" in vector:
        options = {"noise_cov": vector["noise_cov"].view(complex).reshape(*shape[:3], -1)}
    else:
        options = {"noise_var": vector["noise_var"][0]}
    options |= {f"hold_{name}": int(vector[name][0]) for name in header["held"]}
    return csi.select(
        channel,
        codebook,
        metric=header["metric"][0],
        ranks=[int(rank) for rank in header["ranks"]],
        freq_axis=0,
        time_axis=1,
        subbands=[int(size) for size in header["subbands"]] or None,
        cqi_table=np.array(header["cqi_thresholds_db"], float),
        **options,
    )


@pytest.mark.parametrize(
    ("channel", "options"),
    [
        (H[0, 0], {"snr_db": 10}),
        (H[:0], {"snr_db": 10}),
        (H, {"snr_db": [[[0]], [[20]]], "metric": "zf", "cqi_table": "256qam"}),
        (H, {"noise_var": 0.1, "fraction_bits": 1, "cqi_table": np.arange(15)}),
        (H, {"snr_db": 3, "freq_axis": 1, "subbands": 2, "ranks": 2, "hold_i1": [1, 2, 3]}),
        (H, {"noise_cov": np.eye(2) * np.arange(1, 6)[None, :, None, None], "time_axis": 1}),
        (np.flip(H.astype(">c16")).T, {"snr_db": 80, "rx_axis": 1, "tx_axis": 0, "freq_axis": 3}),
        (H.astype(complex) * 1e-100, {"noise_var": 1e-201}),
    ],
)
def test_the_file_holds_all_that_is_needed_to_repeat_the_choice(path, channel, options):
    best = export_vectors(path, channel, REL12, **options)
    header, vectors = read(path)
    assert [vector["rank"][0] for vector in vectors] == best.rank.ravel().tolist()
    for vector in vectors:
        again = replayed(header, vector, REL12)
        for name in "rank", "i1", "i2", "cqi", "rate", "sinr":
            np.testing.assert_allclose(vector[name], getattr(again, name).ravel(), rtol=1e-9)
        np.testing.assert_array_equal(vector["precoder"].view(complex), again.precoder.ravel())


def test_channels_are_written_exactly(path):
    export_vectors(path, H, REL12, snr_db=0)
    written = [vector["H"].view(complex) for vector in read(path)[1]]
    np.testing.assert_array_equal(np.reshape(written, H.shape), H)


@pytest.mark.parametrize("name", csi.feedback.schemes())
def test_every_schemes_bits_and_fields_are_those_that_it_encodes(path, name):
    scheme = csi.feedback.scheme(name)
    channel = csi.channels.rayleigh((2, 52), rx=2, tx=scheme.codebook.ports, seed=2)
    best = export_vectors(path, channel, scheme, snr_db=[-10, 30], freq_axis=1)
    report, (header, vectors) = scheme.encode(best), read(path)
    assert header["scheme"] == [name]
    assert len(header["subbands"]) == len(scheme.subbands or ())
    for k, vector in enumerate(vectors):
        written = np.concatenate([v for key, v in vector.items() if key.startswith("bits.")])
        sent = np.concatenate([bits[k].ravel() for bits in report.bits.values()])
        np.testing.assert_array_equal(written, sent[sent >= 0])
        for field, values in report.fields.items():
            np.testing.assert_array_equal(vector[f"field.{field}"], values[k].ravel())


def test_version_1_keeps_its_meaning(path):
    channels = [[[1, -1j], [0, 0]], np.eye(2)]
    options = {"noise_var": [0.1, 0.01], "fraction_bits": 8, "cqi_table": np.arange(0, 30, 2)}
    export_vectors(path, channels, csi.feedback.scheme("lte/2tx"), **options)
    (header, vectors), (old_header, old_vectors) = read(path), read(HERE / "vectors_v1.txt")
    assert old_header.items() <= header.items()
    for new, old in zip(vectors, old_vectors, strict=True):
        for key, values in old.items():
            np.testing.assert_allclose(new[key], values, rtol=1e-9, err_msg=key)
    # 13.01 dB is CQI 7, with PMI 2; 16.99 dB is CQI 9 on both codewords, with PMI field 0.
    payloads = ["".join(str(int(bit)) for bit in vector["bits.2"]) for vector in vectors]
    assert payloads == ["011110", "10010000"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_reader_of_the_manual(path, tmp_path):
    manual = (HERE.parents[1] / "docs" / "testing.md").read_text("utf-8")
    (tmp_path / "reader.c").write_text(re.search("```c\n(.*?)```", manual, re.DOTALL)[1])
    subprocess.run(["cc", "-Wall", "-Werror", "reader.c", "-o", "reader"], cwd=tmp_path, check=True)
    codebook = csi.Codebook({r: REL12.precoders(r) for r in (1, 2)}, name="θ and rank 1 1 " * 9)
    best = export_vectors(path, H, codebook, snr_db=0)
    output = subprocess.check_output([tmp_path / "reader"], input=path.read_bytes())
    assert [int(rank) for rank in output.split()] == best.rank.ravel().tolist()


@pytest.mark.parametrize(
    ("channel", "scheme", "options", "error", "message"),
    [
        (H, "nec/1.2", {}, TypeError, "scheme is 'nec/1.2'"),
        (H * np.nan, REL12, {}, ValueError, "finite"),
        (H, REL12, {"fraction_bits": -1}, ValueError, "fraction_bits is -1"),
        (H, REL12, {"fraction_bits": 40}, ValueError, "overflows 32 bits"),
        (H * 1e-4, REL12, {"fraction_bits": 8}, ValueError, "rounds all of H to 0"),
        (H, REL12, {"snr": 1}, TypeError, "snr"),
    ],
)
def test_bad_input_leaves_the_old_file(path, channel, scheme, options, error, message):
    path.write_text("old")
    with pytest.raises(error, match=message):
        export_vectors(path, channel, scheme, snr_db=10, **options)
    assert path.read_text() == "old"


def test_the_module_works_without_pytest():
    script = (
        "import sys; sys.modules['pytest'] = None; import csicodebook as csi;"
        "csi.testing.assert_precoder_equal([1, 1], [1, -1])"
    )
    done = subprocess.run([sys.executable, "-O", "-c", script], capture_output=True, text=True)
    assert "AssertionError: the precoder does not match" in done.stderr


def test_the_header_says_which_samples_a_reporting_band_covers(path):
    scheme = csi.feedback.scheme("nr/subband", resource_blocks=24, reporting_band="000110")
    export_vectors(path, np.ones((48, 2, 4)), scheme, snr_db=10, freq_axis=0)
    assert "subbands 6 8 8 8 8 8 8\nreporting_band 6 0 1 1 0 0 0\n" in path.read_text()


def test_a_choice_of_resources_is_refused(path):
    scheme = csi.feedback.scheme("nr/wideband", resources=5)
    with pytest.raises(TypeError, match="resource_axis is given"):
        export_vectors(path, H, scheme, snr_db=10, resource_axis=1)


def exported_header(path, *arguments, **options):
    best = csi.testing.export_vectors(path, *arguments, **options)
    lines = path.read_text().partition("\nvector 1 ")[0].splitlines()
    return best, {key: values for key, _, *values in map(str.split, lines)}


def test_a_coded_links_thresholds_are_written_only_where_they_give_the_cqi(tmp_path):
    channel = csi.channels.rayleigh(200, rx=2, tx=4, seed=1)
    coded = {"snr_db": 5, "phy": csi.phy.Abstraction()}
    path, codebook = tmp_path / "vectors.txt", csi.codebooks.lte_4tx()
    best, header = exported_header(path, channel[:, :1], codebook, **coded)
    thresholds = np.array(header["cqi_thresholds_db"], float)
    assert np.array_equal(best.cqi[:, 0], (10 * np.log10(best.sinr) >= thresholds).sum(-1))
    assert (header["phy_code"], header["phy_table"]) == (["ldpc"], ["64qam"])
    assert (
        exported_header(path, channel, codebook, freq_axis=0, **coded)[1]["cqi_thresholds_db"] == []
    )


def test_the_header_names_what_a_scheme_does_besides_the_plain_search(tmp_path):
    path = tmp_path / "vectors.txt"
    open_loop = csi.feedback.scheme("lte/2tx/mode1-0")
    for rx, ranks in (1, ["1"]), (2, ["1", "2"]):
        _, header = exported_header(path, np.eye(rx, 2), open_loop, snr_db=0)
        assert (header["ranks"], header["open_loop"]) == (ranks, ["cyclic"])
    only_i1 = csi.feedback.scheme("nr/wideband", quantity="cri-RI-i1-CQI")
    assert exported_header(path, np.eye(2, 4), only_i1, snr_db=0)[1]["random_i2"] == ["1"]


def test_a_doppler_report_states_its_intervals_and_both_cqis(tmp_path):
    codebook = csi.codebooks.nr_doppler(2, 1, combination=2, intervals=2)
    scheme = csi.feedback.Scheme(codebook, "nr-subband", resource_blocks=24, time_cqi="2")
    channel = csi.channels.rayleigh((2, 6), rx=2, tx=4, seed=1)
    path = tmp_path / "vectors.txt"
    best = csi.testing.export_vectors(path, channel, scheme, snr_db=10, time_axis=0, freq_axis=1)
    records = {key: values for key, _, *values in map(str.split, path.read_text().splitlines())}
    assert (records["intervals"], records["time_cqi"]) == (["2"], ["2"])
    for name in "second_cqi", "second_subband_cqi":
        assert list(map(int, records[name])) == getattr(best, name).ravel().tolist()
    assert len(records["precoder"]) == 2 * best.precoder.size
