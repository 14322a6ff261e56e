"""Exit, fork and odd file objects, side by side with the standard module bz2. Where it keeps the data, so must we.

Each script runs in a process of its own, with the module under test as `m`. This file needs only pytest and bwz, so
that `run --full` can run it on every version of Python.
"""

import bz2
import random
import subprocess
import sys
import textwrap

import bwz
import pytest

PRELUDE = """
import io, os, random, sys
BIG = random.Random(1).randbytes(600_000).hex().encode()
"""
BIG = random.Random(1).randbytes(600_000).hex().encode()


def run(module, script, folder):
    code = f"{PRELUDE}\nimport {module} as m\n{textwrap.dedent(script)}"
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


# Scripts that leave a file `o.bz2`, and what it must hold. With bz2 it does.
BOTH_KEEP = {
    "logging": ("import logging; logging.basicConfig(stream=m.open('o.bz2', 'wt')); logging.error('x')", b"ERROR:root:x\n"),
    "left open": ("f = m.open('o.bz2', 'wb', 1); f.write(BIG)", BIG),
    "text left open": ("f = m.open('o.bz2', 'wt'); f.write('a')", b"a"),
    "held by an older module": ("os.f = io.TextIOWrapper(m.BZ2File('o.bz2', 'w')); os.f.write('a')", b"a"),
    "as standard output": ("sys.stdout = m.open('o.bz2', 'wt'); print('a')", b"a\n"),
    "in a caller's file": ("g = open('o.bz2', 'wb'); f = m.open(g, 'wb'); f.write(b'a'); del g", b"a"),
    "an exception": ("f = m.open('o.bz2', 'wb'); f.write(b'a'); sys.stderr = io.StringIO(); 1 / 0", b"a"),
    "written by an exit handler": (
        "import atexit; f = m.open('o.bz2', 'wb'); f.write(b'a'); atexit.register(f.write, b'b')",
        b"ab",
    ),
    "closed by a signal handler": (
        """
        import signal
        f = m.open('o.bz2', 'wb')
        signal.signal(signal.SIGALRM, lambda *_: (f.close(), os._exit(0)))
        f.write(b'a')
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        signal.pause()
        """,
        b"a",
    ),
    "the child alone writes": (
        """
        f = m.open('o.bz2', 'wb')
        if os.fork() == 0:
            f.write(b'hello\\n'); f.close(); os._exit(0)
        os.wait(); os._exit(0)
        """,
        b"hello\n",
    ),
    "the child takes over": (
        """
        f = m.open('o.bz2', 'wt'); f.write('a')
        if os.fork() == 0:
            f.write('b'); sys.exit(0)
        os.wait(); os._exit(0)
        """,
        b"ab",
    ),
    "the child only closes": (
        """
        f = m.open('o.bz2', 'wb'); f.write(b'a')
        if os.fork() == 0:
            f.close(); os._exit(0)
        os.wait(); os._exit(0)
        """,
        b"a",
    ),
}

# Scripts on which bz2 loses, repeats or damages data, on some or all versions of Python.
WE_KEEP = {
    "the child exits": (
        """
        f = m.open('o.bz2', 'wb', 1); f.write(BIG)
        if os.fork() == 0:
            sys.exit(0)
        os.wait(); f.write(b'a'); f.close()
        """,
        BIG + b"a",
    ),
    "the child exits with a caller's file": (
        """
        g = open('o.bz2', 'wb', 1 << 24); f = m.open(g, 'wt', 1); f.write(BIG.decode()); f.write('a')
        if os.fork() == 0:
            sys.exit(0)
        os.wait(); f.close(); g.close()
        """,
        BIG + b"a",
    ),
    "written by a destructor": (
        """
        class Last:
            def __del__(self):
                self.f.write(self.data)
                self.f.close()
        os.last = Last()
        os.last.f, os.last.data = m.open('o.bz2', 'wb', 1), bytearray(BIG)
        os.last.f.write(b'a')
        """,
        b"a" + BIG,
    ),
    "never destroyed": (
        "import ctypes; f = m.open('o.bz2', 'wt'); f.write('a'); ctypes.pythonapi.Py_IncRef(ctypes.py_object(f))",
        b"a",
    ),
    "in a cycle": ("f = m.open('o.bz2', 'wt'); f.write('a'); f.cycle = f", b"a"),
    "closed by a signal handler while it works": (
        """
        import signal
        f = m.open('o.bz2', 'wb', threads=1); f.write(BIG[:800_000])
        signal.signal(signal.SIGALRM, lambda *_: (f.close(), os._exit(0)))
        signal.setitimer(signal.ITIMER_REAL, 0.002)
        f.end_stream(); signal.pause()
        """,
        BIG[:800_000],
    ),
    "the child would write into the parent's stream": (
        """
        f = m.open('o.bz2', 'wb', 1, threads=1); wait, go = os.pipe()
        if os.fork() == 0:
            os.read(wait, 1); f.write(b'a')
            try: f.close()
            except OSError: os._exit(0)
            os._exit(1)
        f.write(BIG); os.write(go, b'!'); assert os.wait()[1] == 0; f.close()
        """,
        BIG,
    ),
}


@pytest.mark.parametrize("name, module", [(name, "bz2") for name in BOTH_KEEP] + [(name, "bwz") for name in BOTH_KEEP | WE_KEEP])
def test_no_data_is_lost(tmp_path, name, module):
    script, expected = (BOTH_KEEP | WE_KEEP)[name]
    assert run(module, script, tmp_path).stderr == ""
    assert bz2.decompress((tmp_path / "o.bz2").read_bytes()) == expected


# Scripts that check themselves. `a.bz2` holds BIG, twice.
OBJECTS = {
    "a target whose count means nothing": """
        class Target:
            def __init__(self, count): self.data, self.count = b'', count
            def write(self, data): self.data += data; return self.count
        for target in map(Target, [0, 1, None, True, 10**9]):
            with m.BZ2File(target, 'w') as f: f.write(b'data')
            assert m.decompress(target.data) == b'data'
    """,
    "an object with only read": """
        class Source:
            read = open('a.bz2', 'rb').read
        class Buffered(io.BufferedIOBase):
            read = open('a.bz2', 'rb').read
        assert m.open(Source()).read() == m.open(Buffered()).read() == 2 * BIG
    """,
    "nothing seeks until the caller does": """
        class Source(io.BytesIO):
            def seek(self, *_): raise AssertionError
            tell = seek
        assert m.open(Source(open('a.bz2', 'rb').read()), 'rt').read().encode() == 2 * BIG
    """,
    "gzip on a pipe": """
        import gzip, subprocess
        open('a.gz', 'wb').write(gzip.compress(open('a.bz2', 'rb').read(), 0))
        f = m.open(gzip.open(subprocess.Popen(['cat', 'a.gz'], stdout=subprocess.PIPE).stdout))
        assert f.read(3) == BIG[:3] and f.seek(2_000_000) and f.read() == (2 * BIG)[2_000_000:]
    """,
    "a zip member": """
        import zipfile
        with zipfile.ZipFile('a.zip', 'w') as z: z.write('a.bz2')
        member = zipfile.ZipFile('a.zip').open('a.bz2'); f = m.open(member)
        assert member.tell() == 0 and f.seek(-3, 2) and f.read() == BIG[-3:] and f.seek(5) and f.read(3) == BIG[5:8]
    """,
    "a member of a tar that is read in turn with another": """
        import tarfile
        open('other', 'wb').write(BIG)
        with tarfile.open('a.tar', 'w') as tar: tar.add('a.bz2'); tar.add('other')
        tar = tarfile.open('a.tar'); f, other = m.open(tar.extractfile('a.bz2')), tar.extractfile('other')
        f.seek(-len(BIG), 2)
        for at in range(0, len(BIG), 10_000):
            assert f.read(10_000) == other.read(10_000) == BIG[at : at + 10_000]
    """,
    "an object that insists on its thread, and on being used only within a call": """
        import sqlite3, time
        class Blob(io.BytesIO):
            database, is_due = sqlite3.connect(':memory:'), True
            def read(self, size=-1):
                assert self.is_due
                self.database.execute('select 1')
                return super().read(size)
        blob = Blob(open('a.bz2', 'rb').read()); f = m.open(blob)
        f.seek(-len(BIG), 2)
        for at in range(0, len(BIG), 200_000):
            assert f.read(200_000) == BIG[at : at + 200_000]
            blob.is_due, position = False, blob.tell(); time.sleep(0.01); blob.is_due = True
            assert blob.tell() == position
        f.seek(9); f.read(500_000); f.close()
    """,
    "a small stack": """
        import threading
        results = []
        def work():
            for data in [b'banana', BIG[:60_000], BIG]:
                results.append(m.decompress(m.compress(data)) == data)
            results.append(m.open('a.bz2').read() == 2 * BIG)
        threading.stack_size(32 << 10); thread = threading.Thread(target=work); thread.start(); thread.join()
        assert results == [True] * 4
    """,
}


@pytest.mark.parametrize("module, format", [("bz2", "bz2"), ("bwz", "bz2"), ("bwz", "bwz")])
@pytest.mark.parametrize("name", OBJECTS)
def test_odd_surroundings(tmp_path, archives, name, module, format):
    (tmp_path / "a.bz2").write_bytes(archives[format])
    ran = run(module, OBJECTS[name], tmp_path)
    assert (ran.returncode, ran.stderr) == (0, "")


@pytest.fixture(scope="module")
def archives():
    return {format: 2 * bwz.compress(BIG, 1, format=format) for format in ["bz2", "bwz"]}


def test_a_raw_stream_gets_the_rest_of_a_short_write(tmp_path):
    script = """
        class Raw(io.RawIOBase):
            data = b''
            def write(self, data): self.data += data[:self.most]; return len(data[:self.most])
        raw = Raw(); raw.most = 7
        with m.open(raw, 'w') as f: f.write(BIG[:999])
        assert m.decompress(raw.data) == BIG[:999]
        raw.most = 0; m.open(raw, 'w').close()
    """
    assert run("bwz", script, tmp_path).stderr.endswith("OSError: the file takes no more bytes\n")
