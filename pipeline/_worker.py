"""The inside of a worker process: it calls what it is sent, and ends as soon as its parent is gone.

Messages are pickles. In: `(function, arguments, time_limit)`. Out: any number of `("log", (level, text))`,
and then `("value", result)`, `("failure", cause)` or `("broken", cause)`.
"""

import faulthandler
import logging
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, BinaryIO

from packseed.geometry._errors import PackseedError

log = logging.getLogger("packseed")


def _send(channel: BinaryIO, kind: str, content: object) -> None:
    channel.write(pickle.dumps((kind, content)))
    channel.flush()


def _listen(channel: BinaryIO, calls: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            calls.put(pickle.load(channel))
    finally:
        os._exit(0)


class _Forwarder(logging.Handler):
    def __init__(self, channel: BinaryIO) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        _send(self._channel, "log", (record.levelno, record.getMessage()))


def _announce_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                log.info("Compiling the numerical kernels. This takes up to a minute, the first time only.")
            self.announced = True

        def on_end(self, _: Any) -> None:
            """Nothing is said at the end."""

    event.register("numba:compile", Announcer())


def _within_limit(function: Callable[..., Any], arguments: tuple[Any, ...], time_limit: float) -> Any:
    """Past the limit the process ends, even inside compiled code that holds the interpreter's lock."""
    faulthandler.dump_traceback_later(time_limit, exit=True)
    try:
        return function(*arguments)
    finally:
        faulthandler.cancel_dump_traceback_later()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)  # whatever a library prints stays out of the channel
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, calls), daemon=True).start()
    log.addHandler(_Forwarder(outgoing))
    log.setLevel(logging.INFO)
    _announce_compiling()
    _send(outgoing, "value", "ready")
    while True:
        call = calls.get()
        try:
            _send(outgoing, "value", _within_limit(*pickle.loads(call)))
        except ImportError as error:  # no fault of the molecule's, so it is not held against it
            _send(outgoing, "broken", str(error))
        except PackseedError as error:
            _send(outgoing, "failure", str(error))
        except Exception as error:
            _send(outgoing, "failure", f"unexpected {type(error).__name__}: {error}")


if __name__ == "__main__":
    main()
