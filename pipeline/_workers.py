"""Worker processes, so that no molecule can hang or crash a run.

The standard library's pool cannot end one call that takes too long, breaks as a whole when one worker
dies, and runs the user's script again in each process. These workers do none of that.
"""

import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from packseed.geometry._errors import PackseedError

log = logging.getLogger("packseed")

TRIES = 3  # of a call whose worker dies
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Outcome:
    """The value of a call, or the cause of its failure."""

    value: Any = None
    cause: str | None = None
    seconds: float = 0.0


class _DiedError(Exception):
    pass


class _Worker:
    def __init__(self) -> None:
        self._output = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (it lives as long as the process)
        self.ready = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "packseed.pipeline._worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...], time_limit: float) -> Outcome:
        assert self.process.stdin
        message = pickle.dumps(pickle.dumps((function, arguments, time_limit)))
        began = None
        try:
            self.ready = self.ready or bool(self._answer())
            self._output.truncate(0)
            began = time.monotonic()
            self.process.stdin.write(message)
            self.process.stdin.flush()
            kind, content = self._answer()
        except (EOFError, OSError, pickle.UnpicklingError):
            last_words = self.end()
            if began is None or time.monotonic() - began < time_limit:
                raise _DiedError(last_words) from None
            kind, content = "failure", f"it took longer than the limit of {time_limit:g} s (--time-limit)"
        if kind == "broken":
            raise PackseedError(f"A worker's installation is incomplete: {content}.")
        seconds = time.monotonic() - began
        return Outcome(content, None, seconds) if kind == "value" else Outcome(None, content, seconds)

    def _answer(self) -> tuple[str, Any]:
        assert self.process.stdout
        while True:
            kind, content = pickle.load(self.process.stdout)
            if kind != "log":
                return kind, content
            log.log(content[0], "%s", content[1])

    def end(self) -> str:
        """Make sure that the process is gone, and say how it ended."""
        self.process.kill()
        status = self.process.wait()
        said = []
        if not self._output.closed:
            self._output.seek(max(0, os.fstat(self._output.fileno()).st_size - 300))
            said = self._output.read().decode(errors="replace").strip().splitlines()[-1:]
        for stream in filter(None, (self.process.stdin, self.process.stdout, self._output)):
            with suppress(OSError):
                stream.close()
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return ": ".join([str(ending), *said])


class Workers:
    """Up to `count` processes, each started when first needed and looked after by a thread of its own."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="packseed-worker")
        self._by_thread: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._closed = False

    def map(
        self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], time_limit: float
    ) -> list[Outcome]:
        """`function(*arguments)` for each of `calls`, in parallel."""
        futures = [self._threads.submit(self._call, function, arguments, time_limit) for arguments in calls]
        return [future.result() for future in futures]

    def close(self) -> None:
        """End every process now. A `map` that is under way raises `CancelledError`."""
        with self._lock:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._by_thread.values():
            worker.process.kill()
        self._threads.shutdown()
        for worker in self._by_thread.values():
            worker.end()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...], time_limit: float) -> Outcome:
        for _ in range(TRIES):
            worker = self._own_worker()
            try:
                return worker.call(function, arguments, time_limit)
            except _DiedError as death:
                ending = str(death)
        if not worker.ready:
            raise PackseedError(f"Worker processes cannot start ({ending}).")
        return Outcome(cause=f"its worker process died {TRIES} times ({ending})")

    def _own_worker(self) -> _Worker:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise CancelledError
            if thread not in self._by_thread or self._by_thread[thread].process.poll() is not None:
                self._by_thread[thread] = _Worker()
            return self._by_thread[thread]


_resident = threading.local()


def resident_workers() -> Workers:
    """One process for the calling thread, which stays for later calls. A Dask worker's threads use this."""
    if not hasattr(_resident, "workers"):
        _resident.workers = Workers(1)
    return _resident.workers
