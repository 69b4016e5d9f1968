"""Precoders as arguments, whose axis of subbands could be mistaken for an axis of the batch."""

import math
from typing import Any

import numpy as np

from . import check


def check_no_subband_axis(W: Any, batch: tuple[int, ...], other: str, advice: str) -> None:
    """Catch a ``W`` of ``[*batch, subbands, ports, layers]`` where no subbands are expected.

    ``quantize`` and ``eigenvectors`` keep that axis even for one subband. It would broadcast
    against ``batch``, that of the argument ``other``, and pair each report with every precoder.
    """
    shape = W.shape if isinstance(W, np.ndarray) else np.shape(W)
    if len(shape) < 3 or shape[:-3] != batch or math.prod(batch) < 2:
        return
    message = (
        f"W has shape {shape} and the batch of {other} is {batch}, so W seems to have an axis of "
        f"subbands; {advice}. To pair every report with every precoder, add the axis yourself, "
        "as in W[:, None]"
    )
    if shape[-3] > 1:
        # The same shape may hold several precoders for each report.
        if shape[-3] == batch[-1]:
            check.warn(message)
    elif not _has_inserted_axis(W):
        if type(W) is np.ndarray and W.dtype.kind == "c":
            raise ValueError(message)
        # No call of ours returns such an array.
        check.warn(message)


def _has_inserted_axis(W: Any) -> bool:
    """Tell whether ``W`` is a view in which the caller has added the axis before the ports."""
    if not isinstance(W, np.ndarray):
        return False
    shape_without_axis = W.shape[:-3] + W.shape[-2:]
    return W.strides[-3] == 0 or getattr(W.base, "shape", None) == shape_without_axis
