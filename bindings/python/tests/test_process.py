"""Threads, signals and forks."""

import multiprocessing
import pickle
import random
import signal
import sys
import threading
from pathlib import Path

import bwz
import pytest


def in_child(work):
    """The result of `work` in a forked process."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(work()), daemon=True)
    child.start()
    sender.close()
    assert receiver.poll(60), "the child hangs"
    return receiver.recv()


def test_what_is_open_for_reading_goes_on_in_a_child(path, text):
    archive, file = bwz.Archive(path, threads=2), bwz.open(path, threads=2)
    count, start = archive.count("77"), file.read(10)
    assert in_child(lambda: (archive.count("77"), start + file.read() == text)) == (count, True)
    assert in_child(lambda: bwz.decompress(bwz.compress(text, 1, threads=2)) == text)
    assert start + file.read() == text and pickle.loads(pickle.dumps(archive)).count("77") == count


def test_a_child_leaves_its_parents_work_alone(tmp_path, text):
    compressor, file = bwz.Compressor(1, threads=2), bwz.open(tmp_path / "a", "w", 1, threads=2)
    compressor.compress(text)
    file.write(text)

    def child():
        with pytest.raises(RuntimeError, match="fork"):
            compressor.flush()
        return file.close()

    assert in_child(child) is None
    file.close()
    assert bwz.open(tmp_path / "a").read() == text


def test_other_threads_run_meanwhile(text):
    """With so long an interval, a thread keeps the GIL until it gives it up."""
    interval, go, ran = sys.getswitchinterval(), threading.Event(), []
    sys.setswitchinterval(1000)
    try:
        other = threading.Thread(target=lambda: ran.append(go.wait()))
        other.start()
        go.set()
        for _ in range(20):
            bwz.compress(text[:60_000], threads=1)
        assert ran
    finally:
        sys.setswitchinterval(interval)


@pytest.fixture
def interrupt_soon():
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    yield lambda: signal.setitimer(signal.ITIMER_REAL, 0.01)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)


def test_an_interrupt_comes_within_a_block_and_loses_nothing(interrupt_soon):
    text = random.Random(4).randbytes(2_000_000).hex().encode()
    compressor = bwz.Compressor(9, threads=1)
    compressor.compress(text)
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        compressor.flush()
    # The block was not finished when the exception came, so the work is still going on.
    assert "bwz\n" in [name.read_text() for name in Path("/proc/self/task").glob("*/comm")]
    archive = compressor.flush()

    decompressor = bwz.Decompressor(threads=1)
    with pytest.raises(KeyboardInterrupt):
        interrupt_soon()
        decompressor.decompress(archive)
    assert decompressor.decompress(b"") == text and decompressor.eof
