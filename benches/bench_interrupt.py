"""How soon Ctrl-C stops each long call: the worst of several moments."""

import sys
import tempfile
from pathlib import Path

import timing  # noqa: F401

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from package.long_calls import latency, long_calls

MOMENTS = (0.03, 0.1, 0.3, 0.7, 1.5)

with tempfile.TemporaryDirectory() as folder:
    for name, prepare in long_calls(folder).items():
        latencies = [latency(prepare(), after) for after in MOMENTS]
        worst = max(seconds for seconds in latencies if seconds is not None)
        print(f"{name:32} {worst * 1000:5.0f} ms", flush=True)
