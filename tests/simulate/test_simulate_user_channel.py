"""A channel model of the user's, in link and sector."""

import time
import traceback
from types import SimpleNamespace

import numpy as np
import pytest

import csicodebook as csi
from csicodebook.simulate import link, sector

SOURCES = "csicodebook.simulate._engine.sources"
SWEEP = "csicodebook.simulate._engine.sweep"
SMALL = {"snr_db": 10, "resource_blocks": 6, "drops": 5, "seed": 1}
SECTOR = {**SMALL, "users": 3, "drops": 2, "subframes": 20, "fairness_ms": 5}


class Wrapped:
    """One of our models behind a plain object, which records its calls."""

    rx = 2
    tx = 4

    def __init__(self, **attributes):
        vars(self).update(attributes)
        self.calls = []

    def draw(self, shape, *, time_s, frequency_hz, seed):
        H = self.channel(shape, time_s, frequency_hz, seed)
        self.calls.append(
            SimpleNamespace(shape=shape, time_s=time_s, frequency_hz=frequency_hz, seed=seed, H=H)
        )
        return H

    def channel(self, shape, time_s, frequency_hz, seed):
        model = csi.channels.Fading("EVA", rx=self.rx, tx=self.tx, doppler_hz=20)
        return model.draw(shape, time_s=time_s, frequency_hz=frequency_hz, seed=seed)


class Restarting(Wrapped):
    """It can only start a drop, as most generators, and has one seed for the whole process."""

    def channel(self, shape, time_s, frequency_hz, seed):
        np.random.seed(seed)  # noqa: NPY002
        time.sleep(0.002)
        size = *shape, len(time_s), len(frequency_hz), self.rx, self.tx
        steps = np.random.standard_normal(size)  # noqa: NPY002
        return np.exp(1j * (9 * steps[:, :1] + 0.1 * steps.cumsum(axis=1)))


def returning(change):
    class Faulty(Wrapped):
        def channel(self, *arguments):
            return change(super().channel(*arguments))

    return Faulty()


def rates(results):
    return [point.rate for point in results]


@pytest.mark.parametrize("kind", [Wrapped, Restarting])
@pytest.mark.parametrize("is_sector", [False, True])
def test_it_gives_what_an_array_of_its_drops_gives(kind, is_sector):
    simulate, options = (sector, SECTOR) if is_sector else (link, {**SMALL, "subframes": 20})
    channel = kind()
    results = simulate(["lte/4tx", "nec/1.2"], channel, **options)
    H = np.stack([call.H for call in channel.calls[3:]]).astype(np.complex64)
    assert len(H) == options["drops"]
    axes = {"time_axis": 2, "freq_axis": 3} | ({"user_axis": 1} if is_sector else {})
    assert rates(results) == rates(simulate(["lte/4tx", "nec/1.2"], H, **options, **axes))


def test_each_drop_is_one_call_from_time_zero():
    channel = Wrapped()
    sector("lte/4tx", channel, **SECTOR, subcarrier_spacing_khz=30)
    assert len({call.seed for call in channel.calls[3:]}) == 2
    for call in channel.calls:
        assert call.shape == (3,)
        assert type(call.seed) is int
        np.testing.assert_allclose(call.time_s, np.arange(len(call.time_s)) * 0.5e-3)
        np.testing.assert_allclose(call.frequency_hz, (np.arange(6) - 2.5) * 360e3)


@pytest.mark.parametrize(
    "limit",
    [f"{SWEEP}._PIECE_ENTRIES", f"{SWEEP}._BLOCK_ENTRIES", f"{SOURCES}._WHOLE_DROP_ENTRIES"],
)
def test_blocks_and_pieces_change_nothing(limit, monkeypatch):
    whole = link("lte/4tx", Restarting(), **SMALL)
    monkeypatch.setattr(limit, 1000)
    np.testing.assert_allclose(rates(link("lte/4tx", Restarting(), **SMALL)), rates(whole))


def test_curves_in_different_blocks_meet_the_same_drops(monkeypatch):
    monkeypatch.setattr(f"{SWEEP}._BLOCK_ENTRIES", 12_000)
    channel = Restarting()
    link(
        ["lte/4tx", "lte/4tx/mode2-1"],
        channel,
        **SMALL | {"resource_blocks": 8},
        bit_error_rate=0.01,
    )
    calls = channel.calls[3:]
    assert len(calls) > 5
    assert len({(call.seed, len(call.time_s)) for call in calls}) == 5


def test_a_drop_too_long_for_one_call_is_continued_or_refused(monkeypatch):
    whole = link("lte/4tx", Wrapped(), **SMALL)
    monkeypatch.setattr(f"{SOURCES}._MOST_ENTRIES_A_CALL", 7 * 6 * 2 * 4)
    channel = Wrapped()
    np.testing.assert_allclose(rates(link("lte/4tx", channel, **SMALL)), rates(whole))
    assert max(len(call.time_s) for call in channel.calls) == 8
    with pytest.raises(ValueError, match=r"Restarting.draw does not continue.*time_s=0.006"):
        link("lte/4tx", Restarting(), **SMALL)


def test_threads_of_a_cluster_change_nothing_and_pass_on_a_traceback(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(f"{SWEEP}._BLOCK_ENTRIES", 1000)

    def failing_in_a_real_drop(H):
        if H.shape[1] > 2:
            raise KeyError("no such trace")
        return H

    options = {"n_workers": 1, "threads_per_worker": 3, "dashboard_address": None}
    with distributed.Client(processes=False, **options) as client:
        there = link("lte/4tx", Restarting(), **SMALL, client=client)
        with pytest.raises(KeyError, match="no such trace") as raised:
            link("lte/4tx", returning(failing_in_a_real_drop), **SMALL, client=client)
    assert rates(there) == rates(link("lte/4tx", Restarting(), **SMALL))
    assert "failing_in_a_real_drop" in "".join(traceback.format_exception(raised.value))


def test_it_may_spoil_its_arguments_and_reuse_its_result():
    class Careless(Wrapped):
        buffer = np.empty((1, 100, 6, 2, 4), np.complex64)

        def channel(self, shape, time_s, frequency_hz, seed):
            H = self.buffer[:, : len(time_s)]
            H[...] = super().channel(shape, time_s, frequency_hz, seed)
            time_s[:] = frequency_hz[:] = 0
            return H

    assert rates(link("lte/4tx", Careless(), **SMALL)) == rates(link("lte/4tx", Wrapped(), **SMALL))


def test_a_subclass_of_our_model_is_drawn_by_its_own_method():
    class Weak(csi.channels.Fading):
        def draw(self, shape, **grid):
            return super().draw(shape, **grid) / 10

    weak = link("lte/4tx", Weak("EVA", rx=2, tx=4, doppler_hz=20), **SMALL | {"snr_db": 30})
    np.testing.assert_allclose(rates(weak), rates(link("lte/4tx", Wrapped(), **SMALL)), rtol=1e-5)


def test_its_panel_is_used_and_compared():
    panel = csi.feedback.scheme("nr/wideband", panel=(2, 2))
    line = csi.feedback.scheme("nr/wideband", panel=(4, 1))
    named = link("nr/wideband", Wrapped(tx=8, panel=[2, 2]), **SMALL)
    assert rates(named) == rates(link(panel, Wrapped(tx=8), **SMALL))
    with pytest.warns(UserWarning, match=r"channel.panel is \(2, 2\)"):
        link(line, Wrapped(tx=8, panel=(2, 2)), **SMALL)


def test_a_slow_channel_that_names_its_speed_settles_sooner():
    slow, unknown = Wrapped(doppler_hz=1), Wrapped()
    for channel in slow, unknown:
        link("lte/4tx", channel, **SMALL | {"drops": 1}, phy=csi.phy.Abstraction())
    assert len(slow.calls[-1].time_s) < len(unknown.calls[-1].time_s)


def test_one_channel_for_every_seed_is_doubted():
    with pytest.warns(UserWarning, match="Faulty.draw gave the same channel for two seeds"):
        link("lte/4tx", returning(np.ones_like), **SMALL)


@pytest.mark.parametrize(
    ("channel", "error", "message"),
    [
        (returning(lambda H: H[0]), ValueError, r"Faulty.draw has shape \(2, 6, 2, 4\)"),
        (returning(lambda H: H[:, :2]), ValueError, r"it must be \[users, times, frequencies"),
        (returning(lambda H: H * np.nan), ValueError, r"Faulty.draw at \[0, 0, 0, 0, 0\] is"),
        (returning(lambda H: None), TypeError, "the result of Faulty.draw is None"),
        (returning(lambda H: H * 1e20), ValueError, "channel's largest entry is"),
        (returning(lambda H: H.astype(complex) * 1e50), ValueError, "Faulty.draw.*too large"),
        (returning(np.random.default_rng(1).permuted), ValueError, "two different channels"),
        (Wrapped(rx=2.0), TypeError, "channel.rx is 2.0"),
        (Wrapped(tx=0), ValueError, "channel.tx is 0"),
        (Wrapped(tx=8), ValueError, "channel has 8 transmit antennas"),
        (Wrapped(panel=(4, 2)), ValueError, r"channel.panel is \(4, 2\), which has 16 ports"),
        (Wrapped(panel="4x2"), TypeError, "channel.panel is '4x2'"),
        (Wrapped(doppler_hz=-1), ValueError, "channel.doppler_hz is -1"),
        (Wrapped(draw=3), TypeError, "channel.draw is 3; it must be callable as draw"),
        (SimpleNamespace(rx=2, draw=print), TypeError, "SimpleNamespace with no attribute tx"),
        (SimpleNamespace(rx=2, tx=4), TypeError, "any object with rx, tx and draw"),
        (Wrapped, TypeError, "any object with rx, tx and draw"),
    ],
)
def test_a_fault_is_named(channel, error, message):
    with pytest.raises(error, match=message):
        link("lte/4tx", channel, **SMALL)


def test_axes_are_for_arrays():
    with pytest.raises(ValueError, match="freq_axis is 1; it applies only to an array"):
        link("lte/4tx", Wrapped(), **SMALL, freq_axis=1)
