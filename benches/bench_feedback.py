"""Encoding and decoding a million reports, beside the time that selecting them takes.

Every step may use every core.
"""

import argparse

from timing import best_times  # isort: skip

import csicodebook as csi

# Scheme, its options, receive antennas, and frequency samples for each report.
CASES = [
    ("nec/1.2", {}, 2, 1),
    ("lte/4tx-rel12/submode2", {}, 2, 1),
    ("lte/2tx", {}, 2, 1),
    ("lte/8tx/submode1", {}, 2, 1),
    ("nr/wideband", {"panel": (4, 1)}, 2, 1),
    ("nec/5.2A", {}, 2, 9),
    ("lte/4tx-rel12/mode3-2", {}, 2, 9),
    ("nr/type2", {"panel": (8, 2), "beams": 4, "subband_amplitude": True}, 2, 13),
    ("nr/etype2", {"panel": (8, 2), "combination": 6, "max_rank": 2}, 2, 13),
]


def measure(name: str, options: dict, rx: int, samples: int, reports: int) -> None:
    scheme = csi.feedback.scheme(name, **options)
    # Subbands and large panels take fewer reports, to keep the channel the same size.
    count = reports // samples // max(scheme.codebook.ports // 8, 1)
    shape, axis = ((count, samples), 1) if samples > 1 else (count, None)
    H = csi.channels.rayleigh(shape, rx=rx, tx=scheme.codebook.ports, seed=1)
    # At this SNR the ranks are mixed, which is the slow case for coding.
    best = scheme.select(H, snr_db=5, freq_axis=axis)
    report = scheme.encode(best)
    select, encode, decode, both = best_times(
        lambda: scheme.select(H, snr_db=5, freq_axis=axis),
        lambda: scheme.encode(best),
        lambda: scheme.decode(report),
        lambda: scheme.decode(report).precoder,
        rounds=3,
    )
    times = " ".join(f"{seconds * 1e3:9.1f}" for seconds in (select, encode, decode, both - decode))
    ratios = f"{(encode + decode) / select:6.2f} {(encode + both) / select:9.2f}"
    print(f"{name:24} {count:8} {times} {ratios}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=1_000_000)
    reports = parser.parse_args().reports
    print(f"{'times in ms':24}  reports    select    encode    decode  precoder  ratio  with it")
    for case in CASES:
        measure(*case, reports)


if __name__ == "__main__":
    main()
