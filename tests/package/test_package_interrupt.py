"""Ctrl-C stops every long call. benches/bench_interrupt.py measures how soon."""

import signal

import pytest

from package.long_calls import latency, long_calls


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("name", long_calls(""))
def test_ctrl_c_stops_it_and_leaves_no_file(name, tmp_path):
    seconds = latency(long_calls(tmp_path)[name](), after=0.05)
    assert seconds is not None
    assert seconds < 3
    assert not list(tmp_path.iterdir())
