"""What a release promises: its signatures, flags, names, seeded results and pickles.

To pin a release, install a build of it and run ``python tests/release/release_record.py`` with
``tests`` on ``PYTHONPATH``. That writes a folder named after its version. Never rewrite a folder.
"""

import argparse
import hashlib
import inspect
import json
import pickle
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import csicodebook as csi
from csicodebook._cli import main
from package.public_api import CLASSES, MEMBERS, METHODS, PUBLIC
from package.samples import SAMPLES

FOLDER = Path(__file__).parent
S = csi.feedback.scheme


def parameters(function):
    """Each parameter as its name, its kind and the text of its default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def attributes(name):
    """The public attributes and methods of a public class."""
    members = [key.rpartition(".")[2] for key in MEMBERS if key.rpartition(".")[0] == name]
    fields = getattr(CLASSES[name], "__dataclass_fields__", [])
    return sorted({key for key in [*members, *fields] if not key.startswith("_")})


def flags():
    """For each command, its flags and positional arguments with their defaults."""
    with mock.patch.object(argparse.ArgumentParser, "parse_known_args", autospec=True) as parse:
        parse.side_effect = StopIteration
        try:
            main([])
        except StopIteration:
            parser = parse.call_args.args[0]
    commands = next(action.choices for action in parser._actions if action.dest == "command")
    return {
        name: {
            flag: repr(action.default)
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in {"": parser, **commands}.items()
    }


def plain(value, classes=tuple(CLASSES)):
    """A value as JSON, through the public attributes of these classes. Large arrays keep a sample.

    Any other object is recorded by its ``repr``.
    """
    name = next((name for name in classes if type(value) is CLASSES[name]), None)
    if name is not None:
        members = {key: getattr(value, key) for key in attributes(name)}
        return plain({k: v for k, v in members.items() if not inspect.ismethod(v)}, classes)
    if isinstance(value, dict):
        return {str(key): plain(item, classes) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, classes) for item in value]
    if hasattr(value, "attrs"):
        return {"cells": plain(value.to_numpy(str)), "attrs": plain(value.attrs)}
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        flat = array.ravel()[:: array.size // 12 + 1]
        sample = np.stack([flat.real, flat.imag], -1) if array.dtype.kind == "c" else flat
        summary = {"shape": list(array.shape), "sample": plain(sample.ravel().tolist())}
        return summary | ({"digest": digest(array)} if array.dtype.kind in "bi" else {})
    return value if value is None or isinstance(value, int | float | str) else repr(value)


def digest(*arrays):
    text = repr([np.asarray(array).tolist() for array in arrays])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def reports(name):
    """A scheme's bits and decoded values, all at once and then over a noisy schedule."""
    scheme = S(name)
    ports = scheme.codebook.ports
    H = csi.channels.rayleigh((12, 26), rx=min(ports, 6), tx=ports, seed=5)
    link = {"snr_db": np.linspace(-12, 24, 12), "freq_axis": 1}
    report = scheme.encode(scheme.select(H, **link))
    known = scheme.decode(report)
    schedule, rng, heard = scheme.schedule(period=2, ri_multiple=1), np.random.default_rng(1), []
    sent = state = scheme.state(12)
    for due in filter(None, map(schedule.at, range(18))):
        best = scheme.select(np.roll(H, due.subframe // 8, 0), occasion=due, last=sent, **link)
        bits = scheme.send(due, best, last=sent)
        sent = scheme.receive(due, bits, last=sent)
        flips = (rng.random(bits.shape) < 0.03) & (bits >= 0)
        state = scheme.receive(due, bits ^ flips, last=state, errors="mask")
        heard += [bits, *state_arrays(state)]
    return {
        "bits": {kind: digest(bits) for kind, bits in report.bits.items()},
        "fields": {field: digest(values) for field, values in report.fields.items()},
        "decoded": digest(*state_arrays(known)),
        "scheduled": digest(*heard),
    }


def state_arrays(state):
    names = "valid rank i1 i2 cqi pti pending stronger subband_i2 subband_cqi"
    return [getattr(state, name) for name in names.split()]


def simulated(simulator, schemes, **options):
    return simulator(schemes, snr_db=[0, 12], drops=3, seed=7, **options).records()


def drawn(model):
    return model.draw(2, time_s=[0, 1e-3], frequency_hz=[0, 1e6], seed=3)


link, sector = partial(simulated, csi.simulate.link), partial(simulated, csi.simulate.sector)
SMALL = {"users": 4, "subframes": 12, "resource_blocks": 25}
CODED = {"phy": csi.phy.Abstraction("ldpc", "256qam"), "resource_blocks": 24}
BOOKS = csi.codebooks


def clustered(profile="C", **options):
    return csi.channels.CDL(profile, panel=(4, 2), rx=2, angle_deg=(-60, 60), **options)


def band():
    """Six reports of 24 resource blocks on 16 ports."""
    return clustered().draw(6, frequency_hz=360e3 * np.arange(24), seed=4).reshape(6, 24, 2, 16)


def selected(codebook, **options):
    best = csi.select(band(), codebook, snr_db=10, freq_axis=1, subbands=4, **options)
    return {"pmi": best.pmi} | vars(best)


def quantized(codebook):
    result = codebook.quantize(csi.eigenvectors(band(), rank=2, freq_axis=1, subbands=4))
    return {"pmi": result.pmi, "precoder": result.precoder, "bits": result.bits}


SEEDED = {
    "rayleigh": lambda: csi.channels.rayleigh(3, rx=2, tx=4, seed=3),
    "ula": lambda: csi.channels.ula(3, rx=2, tx=4, seed=3),
    "cross_polarised": lambda: csi.channels.cross_polarised(3, rx=2, tx=4, seed=3),
    "Fading": lambda: drawn(csi.channels.Fading("EVA", rx=2, tx=4, doppler_hz=70)),
    "Geometric": lambda: drawn(csi.channels.Geometric(rx=2, tx=4)),
    "link": lambda: link(["lte/4tx", "nec/1.2", "nec/5.2A", "lte/4tx/mode2-1"], open_loop=True),
    "link, aperiodic": lambda: link(["lte/8tx/mode3-2", csi.codebooks.huawei_8tx()]),
    "link, NR": lambda: link(["nr/wideband", "nr/subband"], resource_blocks=24),
    "link, bit errors": lambda: csi.simulate.link(
        "nec/1.2", snr_db=10, drops=3, seed=1, bit_error_rate=0.05
    ).records(),
    "sector": lambda: sector(["lte/4tx", "lte/4tx-rel12/mode3-2"], **SMALL),
    "sector, NR": lambda: sector("nr/subband", transmission="multi-user", **SMALL),
    "sector, unitary": lambda: sector("lte/4tx", precoding="unitary", receiver="mmse", **SMALL),
    "CDL": lambda: drawn(clustered()),
    "CDL, line of sight": lambda: drawn(clustered("D", delay_spread_ns=30)),
    "Fading, NR": lambda: drawn(csi.channels.Fading("TDLC300", rx=2, tx=4, doppler_hz=100)),
    "select, Type I": lambda: selected(BOOKS.nr_type1(4, 2)),
    "select, coded": lambda: selected(BOOKS.nr_type1(4, 2), phy=CODED["phy"]),
    "select, Type II": lambda: selected(BOOKS.nr_type2(4, 2, 4, subband_amplitude=True)),
    "select, eType II": lambda: selected(BOOKS.nr_etype2(4, 2, 6, r=2)),
    "select, refined": lambda: selected(BOOKS.nr_etype2(4, 2, 4, encoder="refined")),
    "quantize, Type I": lambda: quantized(BOOKS.nr_type1(4, 2)),
    "quantize, ports": lambda: quantized(BOOKS.nr_etype2_ports(16, 2, 4)),
    "link, coded": lambda: link(["nr/wideband", "nr/subband"], **CODED),
    "link, no outer loop": lambda: link("nr/subband", outer_loop=False, harq=1, **CODED),
    "link, 30 kHz": lambda: link("nr/subband", subcarrier_spacing_khz=30, period_ms=2.5, **CODED),
    "link, Type II": lambda: link("nr/type2", channel=clustered(), resource_blocks=24),
    "sector, coded": lambda: sector("nr/subband", users=4, subframes=12, **CODED),
    "sector, covariance": lambda: sector("lte/4tx", covariance_samples=8, **SMALL),
    "conformance, CQI": lambda: csi.simulate.conformance("36.101/9.2.1.1", drops=20, seed=1),
    "conformance, PMI": lambda: csi.simulate.conformance("36.101/9.4.1.1.1", drops=20, seed=1),
}


def results(scheme_names):
    return SEEDED | {f"reports of {name}": partial(reports, name) for name in scheme_names}


def heard(scheme):
    H = csi.channels.rayleigh((3, 52), rx=2, tx=scheme.codebook.ports, seed=2)
    return scheme.decode(scheme.encode(scheme.select(H, snr_db=[-5, 10, 25], freq_axis=1)))


def own_scheme():
    lists = {1: ([0, 8], None), 2: (None, [0, 4, 14])}
    book = csi.codebooks.lte_4tx_rel12()
    return csi.feedback.Scheme(book, "mode2-1", lists, subband_i2={2: [4, 0]}, max_rank=2)


PICKLED = SAMPLES | {
    "feedback.Scheme, NEC": lambda: S("nec/3.2B", variant=1, solution="2b", max_rank=2),
    "feedback.Scheme, own": own_scheme,
    "feedback.State, NR": lambda: heard(
        S("nr/subband", panel=(2, 2), codebook_mode=2, subband_size=8, first_block=5).restrict(
            rank_bitmap="00000110"
        )
    ),
    "feedback.State, mode 2-1": lambda: heard(S("lte/8tx/mode2-1", resource_blocks=25)),
    "feedback.State, open loop": lambda: heard(S("lte/4tx/mode2-0")),
    "feedback.State, stronger": lambda: heard(S("lg/stronger-stream")),
    "Codebook, Type II": lambda: BOOKS.nr_etype2(4, 2, 6, r=2).restrict(rank_bitmap=3),
    "Selection, Type II": lambda: csi.select(
        band(), BOOKS.nr_etype2(4, 2, 2), snr_db=10, freq_axis=1, subbands=4
    ),
    "Quantized, Type II": lambda: BOOKS.nr_type2(4, 2).quantize(
        csi.eigenvectors(band()[:, 0], rank=2)
    ),
    "feedback.Scheme, Type II": lambda: S("nr/etype2", panel=(4, 2), combination=4, r=2),
    "feedback.State, Type II": lambda: heard(S("nr/etype2", resource_blocks=52)),
    "simulate.Results, sector": lambda: csi.simulate.sector(
        "lte/2tx", snr_db=5, drops=2, seed=1, **SMALL
    ),
}


def pin(folder):
    folder.mkdir(exist_ok=True)
    objects = {name: make() for name, make in PICKLED.items()}
    names = csi.feedback.schemes()
    record = {
        "signatures": {name: parameters(each) for name, each in (PUBLIC | METHODS).items()},
        "attributes": {name: attributes(name) for name in CLASSES},
        "flags": flags(),
        "schemes": {name: len(csi.feedback.variants(name)) for name in names},
        "results": {name: plain(run()) for name, run in results(names).items()},
        "pickles": {name: plain(value) for name, value in objects.items()},
    }
    for part, rows in record.items():
        lines = (f"{json.dumps(name)}: {json.dumps(row)}" for name, row in rows.items())
        (folder / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    # Each is pickled alone, so that one which fails to open does not hide the others.
    stored = {name: pickle.dumps(value, 4) for name, value in objects.items()}
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored, 4))


if __name__ == "__main__":
    pin(FOLDER / csi.__version__)
