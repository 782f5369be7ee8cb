"""A pytest plugin that sends every call of the kernel to another build of it, in another process.

FOREIGN_KERNEL is the command of that process: tests/foreign.c, linked with the kernel. The plugin
knows no function's signature. It notes each array whose address Python takes, and treats every word
of an argument that points into one as a pointer, as a conservative garbage collector does.
A stop flag is copied like all else, so it is seen only if it was raised before the call.
"""

import ctypes
import os
import shlex
import struct
import subprocess
import threading
import weakref
from collections import Counter
from functools import partial

import numpy as np
import pytest

from sage_shimura.kernel import native

ARGUMENTS = 20  # as in foreign.c

_arrays = weakref.WeakValueDictionary()  # by their first address
_lock = threading.RLock()


def _note_address(interface):
    array = owner = interface._arr
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    with _lock:
        _arrays[owner.__array_interface__["data"][0]] = owner
    return array.__array_interface__["data"][0]


def _bytes_at(address, size):
    return np.frombuffer((ctypes.c_char * size).from_address(address), np.uint8)


def _reachable(words, structures):
    """Return the buffers that the arguments lead to, as (address, size), and the pointers."""
    owners = dict(_arrays.items())
    sizes = {address: owner.nbytes for address, owner in owners.items()}
    sizes.update((ctypes.addressof(s), ctypes.sizeof(s)) for s in structures)
    starts, lengths = np.array(sorted(sizes.items()) or [(0, -1)], np.int64).T
    buffers, pointers = [(ctypes.addressof(words), ctypes.sizeof(words))], []
    for number, (address, size) in enumerate(buffers):  # which grows
        values = _bytes_at(address, size // 8 * 8).view(np.int64)
        places = np.flatnonzero((values >= starts[0]) & (values <= starts[-1] + lengths[-1]))
        nearest = np.searchsorted(starts, values[places], side="right") - 1
        inside = values[places] - starts[nearest] <= lengths[nearest]
        for place, i in zip(places[inside].tolist(), nearest[inside].tolist(), strict=True):
            if (target := (int(starts[i]), int(lengths[i]))) not in buffers:
                buffers.append(target)
            pointers.append((number, 8 * place, buffers.index(target), values[place] - target[0]))
    return buffers, pointers


class ForeignLibrary:
    def __init__(self, command):
        self.server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.calls = Counter()

    def __getattr__(self, name):
        return partial(self.call, name)

    def receive(self, size):
        if len(data := self.server.stdout.read(size)) < size:
            pytest.fail(f"the foreign kernel died with status {self.server.wait()}")
        return data

    def call(self, name, *arguments):
        structures = [a._obj for a in arguments if hasattr(a, "_obj")]
        words = (ctypes.c_int64 * ARGUMENTS)(
            *(ctypes.addressof(a._obj) if hasattr(a, "_obj") else a.value or 0 for a in arguments)
        )
        with _lock:
            self.calls[name] += 1
            buffers, pointers = _reachable(words, structures)
            copies = [_bytes_at(*buffer).copy() for buffer in buffers]
            send = self.server.stdin.write
            send(struct.pack("64sqq", name.encode(), len(buffers), len(pointers)))
            for (address, size), copy in zip(buffers, copies, strict=True):
                send(struct.pack("qq", size, address % 64))
                send(copy)
            send(np.array(pointers, np.int64).tobytes())
            self.server.stdin.flush()
            (result,) = struct.unpack("q", self.receive(8))
            for (address, size), copy in zip(buffers, copies, strict=True):
                reply = np.frombuffer(self.receive(size), np.uint8)
                # Only changed bytes go back, since another thread may be writing beside them.
                np.copyto(_bytes_at(address, size), reply, where=reply != copy)
        return result


def pytest_configure(config):
    type(np.zeros(1).ctypes).data = property(_note_address)
    native._library = ForeignLibrary(shlex.split(os.environ["FOREIGN_KERNEL"]))


def pytest_runtest_setup(item):
    if hasattr(item, "function") and "tracemalloc" in item.function.__code__.co_names:
        pytest.skip("the copies that this plugin makes would count as the kernel's memory")


def pytest_sessionfinish(session):
    # A sanitizer reports leaks when the process ends.
    native._library.server.communicate()
    if native._library.server.returncode or not native._library.calls:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    calls = ", ".join(f"{name} {n}" for name, n in sorted(native._library.calls.items()))
    terminalreporter.line(f"foreign calls: {calls}")
    terminalreporter.line(f"the foreign kernel ended with status {native._library.server.poll()}")
