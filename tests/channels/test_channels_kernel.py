"""The core's sampling of paths, against the plain sum in NumPy."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from csicodebook import channels
from csicodebook._core import select as core
from csicodebook.channels import CDL, Fading, Geometric, _model
from csicodebook.channels._paths import Paths, PlaneWaves, Rays, phasors
from csicodebook.channels._profiles import Taps
from csicodebook.channels._resource_blocks import sample_resource_blocks

MODELS = [
    CDL("D", panel=(3, 2), rx=4, doppler_hz=90, angle_deg=(-60, 60)),
    Geometric("EPA", rx=2, tx=6, timing_error_ns=30),
    Fading("TDL-E", rx=2, panel=(2, 2), beam_steering=True, clusters=2),
]
TOLERANCES = {np.complex64: 3e-6, np.complex128: 1e-13}


@pytest.fixture(params=core.instruction_sets())
def every_instruction_set(request):
    core.force_instruction_set(request.param)
    yield
    core.force_instruction_set(None)


def turned(turns):
    return np.exp(2j * np.pi * (turns - np.rint(turns)))


def ray_matrices(rays):
    if rays.plane_waves is None:
        return rays.gains
    handset, columns, rows, steps = rays.plane_waves
    responses = [
        turned(step[..., None] * np.arange(count))
        for step, count in zip(steps, (handset, columns, rows), strict=True)
    ]
    matrices = np.einsum("...st,...p,...a,...b->...sptab", rays.gains, *responses)
    return matrices.reshape(*steps.shape[1:], rays.gains.shape[3] * handset, -1)


def plain_sum(paths, taps, time_s, frequency_hz):
    powers = 10 ** (taps.powers_db / 10)
    delayed = turned(-1e-9 * frequency_hz[:, None] * taps.delays_ns)
    delayed *= np.sqrt(powers / powers.sum())
    H = 0
    for rays in paths.groups:
        moved = turned(rays.doppler_hz[:, None] * time_s[:, :, None, None])
        tap_matrices = np.einsum("ctnm,cnmrx->ctnrx", moved, ray_matrices(rays))
        part = np.einsum("fn,ctnrx->ctfrx", delayed, tap_matrices)
        if rays.offset_hz is not None:
            part *= turned(time_s[:, :, None, None, None] * rays.offset_hz)
        H = H + part
    if paths.lag_s is not None:
        H *= turned(-frequency_hz[:, None, None] * paths.lag_s[:, None, None, None])
    return H


def random_rays(rng, shape, slants, positions, is_steered):
    gains = rng.normal(size=(*shape, *slants, 2)).view(complex)[..., 0] / np.sqrt(4 * shape[-1])
    waves = positions and PlaneWaves(*positions, steps=rng.uniform(-4, 4, (3, *shape)))
    tx = slants[1] * (positions[1] * positions[2] if positions else 1)
    offset_hz = rng.normal(size=tx) if is_steered else None
    return Rays(gains, rng.uniform(-1e3, 1e3, shape), waves, offset_hz)


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize("dtype", TOLERANCES)
def test_samples_are_the_plain_sum(dtype):
    rng = np.random.default_rng(1)
    for case in range(40):
        count, tap_count = rng.integers(1, 4), rng.choice([1, 2, 17])
        slants = rng.integers(1, 3, 2) if case % 2 else rng.integers(1, 7, 2)
        positions = rng.integers(1, [3, 10, 4]).tolist() if case % 2 else None
        groups = [
            random_rays(rng, (count, tap_count, rays), slants, positions, rng.random() < 0.5)
            for rays in rng.integers(1, 22, rng.integers(1, 3))
        ]
        rx, tx = ray_matrices(groups[0]).shape[-2:]
        paths = Paths(groups, lag_s=rng.normal(0, 1e-6, (count, tx)) if case % 3 else None)
        taps = Taps(rng.uniform(0, 5000, tap_count), rng.uniform(-20, 0, tap_count))
        # The longest of each takes several blocks, and the values reach the limits of draw.
        times, frequencies = [(1, 1), (70, 3), (6, 131), (4, 4), (3, 9)][case % 5]
        time_s = rng.uniform(-1e6, 1e6, (rng.choice([1, count]), times))
        frequency_hz = rng.uniform(-1e12, 1e12, frequencies)
        H = np.full((count, times, frequencies, rx, tx), np.nan, dtype)
        paths.sample(taps, time_s=time_s, frequency_hz=frequency_hz, out=H, threads=None)
        expected = plain_sum(paths, taps, time_s, frequency_hz)
        np.testing.assert_allclose(H, expected, rtol=0, atol=TOLERANCES[dtype], err_msg=str(case))


@pytest.mark.usefixtures("every_instruction_set")
def test_phasors_are_exact_to_rounding():
    turns = np.r_[np.linspace(-2, 2, 4001), 1e12 + np.arange(9) / 8]
    np.testing.assert_allclose(phasors(turns), turned(turns), rtol=0, atol=2e-15)
    assert phasors(np.zeros(())) == 1


@pytest.mark.usefixtures("every_instruction_set")
@pytest.mark.parametrize(
    "array", [{"rx": 3, "tx": 5}, {"rx": 4, "panel": (3, 2)}, {"rx": 2, "panel": (1, 1)}]
)
def test_colouring_is_the_root_of_the_correlation_matrix(array):
    model = Fading(**array, correlation="medium")
    matrix = channels.cross_polarised_correlation if model.panel else channels.ula_correlation
    # Each draw has a single entry, in the order of the correlation matrix.
    entries = model.rx * model.tx
    H = np.eye(entries, dtype=complex).reshape(-1, model.tx, model.rx).swapaxes(1, 2).copy()
    model._correlation.colour(np.multiply(H, 0.6 + 0.8j, out=H), scale=2)
    root = H.swapaxes(1, 2).reshape(entries, entries) / (1.2 + 1.6j)
    np.testing.assert_allclose(root, root.T.real, atol=1e-14)
    np.testing.assert_allclose(root @ root, matrix(**array, correlation="medium"), atol=1e-13)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_no_bit_depends_on_the_threads_the_blocks_or_the_rest_of_the_grid(model, monkeypatch):
    times, frequencies = np.arange(150) / 1000, np.arange(70) * 180e3
    grid = {"time_s": times, "frequency_hz": frequencies, "seed": 1}
    whole = model.draw(7, **grid, threads=1)
    np.testing.assert_array_equal(model.draw(7, **grid, threads=3), whole)
    part = model.draw(2, time_s=times[::-7], frequency_hz=frequencies[69], seed=1)
    np.testing.assert_array_equal(part, whole[:2, ::-7, 69])
    monkeypatch.setattr(_model, "_ENTRIES_PER_CALL", whole[0, :41].size)
    np.testing.assert_array_equal(model.draw(7, **grid), whole)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_each_drop_has_its_generator_and_its_times(model):
    def sample(seeds, time_s, users):
        rngs = [np.random.default_rng(seed) for seed in seeds]
        return sample_resource_blocks(model, rngs, users=users, time_s=time_s, resource_blocks=3)

    times = np.arange(8).reshape(2, 4) / 100
    both = sample([5, 6], times, users=3)
    np.testing.assert_array_equal(both[1:], sample([6], times[1], users=3))
    drawn = model.draw(1, time_s=times[0], frequency_hz=[-180e3, 0, 180e3], seed=5)
    np.testing.assert_array_equal(sample([5], times[0], users=1)[0], drawn)


def test_a_forced_instruction_set_is_used():
    if len(core.instruction_sets()) == 1:
        pytest.skip("this processor has only the portable path")
    fastest = MODELS[0].draw(3, seed=1)
    core.force_instruction_set("portable")
    try:
        portable = MODELS[0].draw(3, seed=1)
    finally:
        core.force_instruction_set(None)
    # Only the portable path rounds a product before it adds it.
    assert 0 < abs(portable - fastest).max() < 3e-6


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_paths_of_many_draws_are_not_held_at_once(model):
    tracemalloc.start()
    H = model.draw(300, seed=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - H.nbytes < 5e6


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak of memory from /proc")
def test_a_long_grid_needs_little_memory_beyond_the_result():
    # tracemalloc cannot see the core's memory, so a new process reports its own peak.
    script = """
import numpy as np, csicodebook as csi
def megabytes(field):
    lines = open("/proc/self/status").read().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000
model = csi.channels.CDL("C", panel=(2, 2), rx=2)
model.draw(1, seed=1)
grid = np.arange(100_000.0)
before = megabytes("VmRSS")
for axis in "time_s", "frequency_hz":
    size = model.draw(1, **{axis: grid}, seed=1, threads=2).nbytes / 1e6
print(megabytes("VmHWM") - before - size)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert float(printed) < 8


def test_progress_is_shown_on_request_or_to_a_person_who_waits(capsys, monkeypatch):
    pytest.importorskip("tqdm")
    model = MODELS[1]
    model.draw(2, progress=True)
    assert "matrices" in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(_model, "_PROGRESS_DELAY_S", 0)
    model.draw(2)
    monkeypatch.setattr(_model, "_QUICK_DRAW_BYTES", 0)
    model.draw(2, progress=False)
    assert not capsys.readouterr().err
    model.draw(2)
    assert "matrices" in capsys.readouterr().err


def test_progress_moves_within_one_long_channel(monkeypatch):
    monkeypatch.setattr(_model, "_ENTRIES_PER_CALL", 4 * 12)
    H, done = np.empty((1, 1, 10, 1, 2, 6), np.complex64), []
    grid = {"time_s": np.arange(10.0), "frequency_hz": np.zeros(1)}
    MODELS[1]._fill(H, [np.random.default_rng(1)], **grid, threads=1, on_progress=done.append)
    assert done == [4, 8, 10]


@pytest.mark.parametrize(("name", "value"), [("threads", 0), ("threads", 1.0), ("progress", "no")])
def test_bad_options_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"{name} is"):
        MODELS[0].draw(1, **{name: value})


HUGE = np.broadcast_to(np.float32(1), 10**15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODELS[0].draw((10**6, 10**6, 10)), "the result would have shape"),
        (lambda: MODELS[1].draw(1, time_s=HUGE), "time_s would have shape"),
        (lambda: MODELS[2].draw(1, frequency_hz=range(10**12)), "frequency_hz is range"),
        (lambda: channels.rayleigh(10**9, rx=10**4, tx=10**4), "the result would have shape"),
        (lambda: channels.ula(range(10**12), rx=2, tx=2), "shape is range"),
        (lambda: channels.normalize(HUGE), "the copy of H would have shape"),
        (lambda: channels.normalize(np.ones(3), axis=range(10**12)), "axis is 1; it must be in"),
    ],
)
def test_an_absurd_size_is_a_value_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_shapes_that_disagree_are_refused_by_the_core():
    rays = random_rays(np.random.default_rng(1), (2, 3, 4), (2, 2), [1, 2, 1], is_steered=True)
    taps = Taps(np.zeros(3), np.zeros(3))
    options = {"time_s": np.zeros((1, 1)), "frequency_hz": np.zeros(1), "threads": 1}
    out = np.empty((2, 2, 4), complex)
    Paths([rays]).sample(taps, out=out, **options)
    for paths, message in [
        (Paths([]), "no group"),
        (Paths([rays._replace(doppler_hz=np.zeros((2, 3, 5)))]), "doppler_hz"),
        (Paths([rays._replace(offset_hz=np.zeros(3))]), "offset_hz"),
        (Paths([rays], lag_s=np.zeros((1, 4))), "lag_s"),
        (Paths([rays._replace(plane_waves=None, offset_hz=None)]), "an output has"),
    ]:
        with pytest.raises(ValueError, match=message):
            paths.sample(taps, out=out, **options)
