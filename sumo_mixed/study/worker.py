"""A child process that runs one call at a time, so that a crash or a hang costs only that call."""

import contextlib
import faulthandler
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sumo_mixed.errors import ControllerError, InputError, SetupError
from sumo_mixed.simulation.sumo.process import is_spent

LOG_BYTES = 200_000
# Each worker has one core, and a sum must not depend on how many threads took part.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Reply:
    """The outcome of a call: its value, or why there is none."""

    value: Any = None
    error: str = ""
    kind: type[Exception] | None = None
    """`InputError` or `SetupError`, where the error is one."""
    log: str = ""


class Worker:
    """Starts its process on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = Path()
        self._lock = threading.Lock()
        self._is_closed = False

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the sweep was stopped")
            self._scratch = Path(tempfile.mkdtemp(prefix="sumo-mixed-worker-"))
            paths = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(self._scratch)}
            with (self._scratch / "log").open("a+b") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(os.getpid())],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=os.environ | _ONE_THREAD | paths,
                    start_new_session=True,  # so that SUMO's processes can be ended with it
                )
            return self._process

    def call(self, task: bytes, time_limit_s: float) -> Reply:
        """Run a pickled `(function, argument)` pair."""
        if self._process is not None and self._process.poll() is not None:
            self._discard()
        process = self._process or self._start()
        assert process.stdin and process.stdout
        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            _kill(process)

        timer = threading.Timer(time_limit_s, expire)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            value, error, kind, is_last = pickle.load(process.stdout)
            reply = Reply(value, error, kind, self._take_log())
            if is_last:
                self._discard()
            return reply
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            log = self._take_log()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self._discard()
            if timed_out.is_set():
                return Reply(error=f"stopped at its time limit of {time_limit_s:g} s", log=log)
            return Reply(error=f"its process died ({_cause(process.returncode)})", log=log)
        finally:
            timer.cancel()

    def _take_log(self) -> str:
        try:
            with (self._scratch / "log").open("r+b") as log:
                log.seek(max(log.seek(0, os.SEEK_END) - LOG_BYTES, 0))
                text = log.read().decode(errors="replace")
                log.truncate(0)
        except OSError:
            return ""
        return text

    def _discard(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            _kill(process)
            process.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                if pipe:
                    pipe.close()

    def close(self) -> None:
        """End the process now, whatever it is doing."""
        self._is_closed = True
        self._discard()


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


def _cause(status: int) -> str:
    return f"exit status {status}" if status >= 0 else signal.strsignal(-status) or str(status)


def _leave() -> None:
    shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def _leave_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.3)
    _leave()


def _describe(error: BaseException) -> tuple[str, type[Exception] | None]:
    kind = next((k for k in (InputError, SetupError) if isinstance(error, k)), None)
    if kind is None:
        traceback.print_exc()
    is_plain = kind is not None or isinstance(error, ControllerError)
    text = str(error) if is_plain else f"{type(error).__name__}: {error}"
    return " ".join(text.split()), kind


def _serve(parent: int) -> None:
    # Keep the pipes to ourselves: whatever a controller or SUMO prints goes to the log.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    if sys.platform != "win32":
        threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            task = pickle.load(requests)
            try:
                function, argument = pickle.loads(task)
                reply = pickle.dumps((function(argument), "", None, is_spent()))
            except BaseException as error:
                reply = pickle.dumps((None, *_describe(error), is_spent()))
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            replies.write(reply)
            replies.flush()
    _leave()


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
