"""Layer signalling: a million users allocated, encoded and decoded."""

from timing import best_times  # isort: skip

import numpy as np

import csicodebook as csi

USERS = 1_000_000


def main() -> None:
    table = csi.layers.joint(8, blocks="any")
    ranks = np.random.default_rng(1).integers(1, 3, (USERS // 4, 4))
    users = csi.layers.allocate(ranks, table)
    bitmap, total, index = users.bitmap, users.total_rank, users.index
    payload = table.payload(index)
    calls = {
        "allocate": lambda: csi.layers.allocate(ranks, table),
        "encode bitmaps": lambda: table.encode(bitmap=bitmap, total_rank=total),
        "indices to bits": lambda: table.payload(index),
        "decode indices": lambda: table.decode(index).bitmap,
        "decode bits": lambda: table.decode(payload=payload).bitmap,
    }
    for name, seconds in zip(calls, best_times(*calls.values()), strict=True):
        print(f"{name:16} {seconds * 1e3:6.1f} ms for {USERS:,} users")


if __name__ == "__main__":
    main()
