import numpy as np
import pytest

from csicodebook import channels

H = channels.rayleigh((3, 5), rx=2, tx=4, seed=1, dtype=complex)


def reference(H, axis=None):
    return H / np.sqrt(np.mean(abs(H) ** 2, axis, keepdims=True))


@pytest.mark.parametrize("axis", [None, 0, -1, (-2, -1), (1, 2, 3)])
def test_unit_power_over_the_named_axes(axis):
    np.testing.assert_allclose(channels.normalize(H, axis=axis), reference(H, axis))


@pytest.mark.parametrize(
    ("dtype", "scale"), [("F", 1e-40), ("F", 1e38), ("D", 1e-315), ("D", 5e307)]
)
def test_tiny_and_huge_values(dtype, scale):
    result = channels.normalize((H * scale).astype(dtype))
    assert result.dtype == dtype
    np.testing.assert_allclose(result, reference(H), atol=1e-4)


@pytest.mark.parametrize("axis", [None, 0, (1, 2), 2])
def test_an_array_of_several_blocks(axis):
    large = channels.rayleigh(700, rx=300, tx=3, seed=1, dtype=complex)
    large *= np.arange(1, 701)[:, None, None]
    for view in large, large.transpose(2, 0, 1):
        np.testing.assert_allclose(channels.normalize(view, axis=axis), reference(view, axis))


def test_each_part_has_its_own_scale_and_zero_stays_zero():
    result = channels.normalize(H * np.reshape([1e-200, 0, 1e200], (3, 1, 1, 1)), axis=(1, 2, 3))
    np.testing.assert_allclose(result[::2], reference(H, (1, 2, 3))[::2])
    assert not result[1].any()


def test_any_layout_gives_the_same_and_is_left_unchanged():
    unaligned = np.zeros(H.nbytes + 1, np.uint8)[1:].view(complex).reshape(H.shape)
    unaligned[...] = H
    for view in np.asfortranarray(H), H[::-1].copy()[::-1], H.astype(">c16"), unaligned, H.tolist():
        np.testing.assert_allclose(channels.normalize(view, axis=1), reference(H, 1))
        np.testing.assert_array_equal(view, H)
    assert channels.normalize(H[:0]).shape == (0, 5, 2, 4)
    assert channels.normalize(-3) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("value", "axis", "message"),
    [
        ([[1, np.nan]], None, r"H\[0, 1\] is"),
        ("H", None, "H is 'H'"),
        (H, 4, "axis is 4"),
        (H, (0, -4), "distinct"),
        (H, (), "one or more"),
        (H, 1.0, "axis is 1.0"),
    ],
)
def test_bad_arguments_are_named(value, axis, message):
    with pytest.raises((TypeError, ValueError), match=message):
        channels.normalize(value, axis=axis)
