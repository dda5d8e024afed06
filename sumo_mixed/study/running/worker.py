"""A child process that runs one call at a time, so that a crash or a hang costs only that call.

Neither pebble nor loky survives all that a sweep must. In loky one crash fails every call in
flight, and a call has no time limit. Pebble's time limit ends a worker but not the SUMO that it
started, and its fork server cannot load the kernels that earlier runs used. In both, a busy worker
outlives a parent that is killed.
"""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sumo_mixed.study.reads import Reads

LOG_BYTES = 200_000
# Each worker has one core, and a sum must not depend on how many threads took part.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_OWN_GROUP_ON_WINDOWS = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)


@dataclass(frozen=True)
class Reply:
    """The outcome of a call: its value, or why there is none."""

    value: Any = None
    error: str = ""
    kind: type[Exception] | None = None
    """`InputError` or `SetupError`, where the error is one."""
    log: str = ""
    reads: Reads = field(default_factory=Reads)


def _start_method() -> str:
    """Windows has no fork, and macOS's system libraries do not survive one."""
    wants_spawn = os.environ.get("SUMO_MIXED_START_METHOD", "").strip().lower() == "spawn"
    return "fork" if sys.platform == "linux" and not wants_spawn else "spawn"


class Worker:
    """Starts its process on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch, self._log = Path(), ""
        self._lock = threading.Lock()
        self._is_closed = False

    def _start(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise RuntimeError("the sweep was stopped")
            self._scratch = Path(tempfile.mkdtemp(prefix="sumo-mixed-worker-"))
            paths = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(self._scratch)}
            program = [sys.executable, "-P", "-m", "sumo_mixed.study.running.serving"]
            self._log = str(self._scratch / "log")
            with open(self._log, "a+b") as log:
                self._process = subprocess.Popen(
                    [*program, str(os.getpid()), _start_method()],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=os.environ | _ONE_THREAD | paths,
                    start_new_session=True,  # so that SUMO's processes can be ended with it
                    creationflags=_OWN_GROUP_ON_WINDOWS,
                )
            return self._process

    def call(self, task: bytes, time_limit_s: float = threading.TIMEOUT_MAX) -> Reply:
        """Run a pickled `(function, argument)` pair."""
        if self._process is not None and self._process.poll() is not None:
            self._discard()
        process = self._process or self._start()
        timed_out = threading.Event()

        def expire() -> None:
            timed_out.set()
            kill_tree(process.pid)

        timer = threading.Timer(time_limit_s, expire)
        timer.daemon = True
        timer.start()
        try:
            reply = self._exchange(process, task)
        finally:
            timer.cancel()
        if reply.error and timed_out.is_set():
            return Reply(error=f"stopped at its time limit of {time_limit_s:g} s", log=reply.log)
        return reply

    def answer(self, pickled: bytes) -> Reply:
        """Carry on with a call that has asked a question, as in `conversation`."""
        assert self._process is not None
        return self._exchange(self._process, pickled)

    def _exchange(self, process: subprocess.Popen[bytes], message: bytes) -> Reply:
        assert process.stdin and process.stdout
        try:
            pickle.dump(message, process.stdin)
            process.stdin.flush()
            pickled, is_last = pickle.load(process.stdout)
            reply: Reply = pickle.loads(pickled)
            log = self._take_log()
            if is_last:
                self._discard()
            return replace(reply, log=log)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            log = self._take_log()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self._discard()
            return Reply(error=death(process.returncode), log=log)

    def _take_log(self) -> str:
        """What was printed since the last call."""
        try:
            if not os.path.getsize(self._log):
                return ""
            with open(self._log, "r+b") as log:
                log.seek(max(log.seek(0, os.SEEK_END) - LOG_BYTES, 0))
                text = log.read().decode(errors="replace")
                log.truncate(0)
        except OSError:
            return ""
        # On Windows the child writes on at its old place, and the gap reads as zeros.
        return text.lstrip("\0")

    def _discard(self) -> None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return
            kill_tree(process.pid)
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


def kill_tree(pid: int) -> None:
    """End a worker's process, and every process that it started."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def death(status: int) -> str:
    """The error of a call whose process ended with this status."""
    cause = f"exit status {status}" if status >= 0 else signal.strsignal(-status) or str(status)
    return f"its process died ({cause})"
