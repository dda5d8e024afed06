"""The program of a worker's process: it answers calls until its parent ends.

A run of a user's scenario needs a process that has never started SUMO, and a new Python takes
seconds to import the engine. So where fork is safe, this process only stays warm, and forks of it
answer the calls. Elsewhere it answers them itself, and is replaced when it is spent.
"""

import bdb
import contextlib
import ctypes
import faulthandler
import gc
import mmap
import os
import pickle
import shutil
import signal
import sys
import threading
import time
import traceback
from typing import BinaryIO, NoReturn

from sumo_mixed.errors import ControllerError, InputError, NothingToMeasureError, SetupError
from sumo_mixed.simulation.sumo.process import is_spent
from sumo_mixed.study import reads
from sumo_mixed.study.running import warming
from sumo_mixed.study.running.conversation import open_on, send
from sumo_mixed.study.running.worker import Reply, death, kill_tree

WATCH_INTERVAL_S = 0.3
_NOTES_BYTES = 1 << 24
_PR_SET_PDEATHSIG = 1
_NO_DEBUGGER = (
    "it reached a breakpoint, and a worker has no terminal; add --debug, which makes one run in "
    "this process, or use print, which goes to the run's log.txt"
)


def _leave() -> NoReturn:
    shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
    kill_tree(os.getpid())
    os._exit(1)


def _leave_with(parent: int) -> NoReturn:
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(WATCH_INTERVAL_S)
    _leave()


def _failure(error: BaseException) -> Reply:
    kinds = (NothingToMeasureError, InputError, SetupError)
    kind = next((k for k in kinds if isinstance(error, k)), None)
    if kind is None:
        with contextlib.suppress(OSError):  # the log's disk may be full
            traceback.print_exc()
    if isinstance(error, bdb.BdbQuit):
        return Reply(error=_NO_DEBUGGER)
    is_plain = kind is not None or isinstance(error, ControllerError)
    text = str(error) if is_plain else f"{type(error).__name__}: {error}"
    return Reply(error=" ".join(text.split()), kind=kind)


def _answer(task: bytes) -> Reply:
    function, argument = pickle.loads(task)
    with reads.noted() as read:
        value = function(argument)
    if read.changed:
        return Reply(error=reads.changed(read.changed[0]))
    return Reply(value, reads=read)


def _answer_until_spent(requests: BinaryIO, replies: BinaryIO) -> bytes:
    """Returns the reply to the call that spent this process, which is still to be sent."""
    while True:
        task = pickle.load(requests)
        try:
            reply = pickle.dumps(_answer(task))
        except BaseException as error:
            reply = pickle.dumps(_failure(error))
        if is_spent():
            return reply
        send(replies, reply, is_last=False)


if sys.platform == "linux":

    def _be_a_fork(requests: BinaryIO, replies: BinaryIO, notes: mmap.mmap) -> NoReturn:
        try:
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            warming.reseed()
            send(replies, _answer_until_spent(requests, replies), is_last=False)
            notes.write(b"\1" + warming.note_what_was_loaded())
        finally:
            os._exit(1)

    def _end_strays() -> None:
        """End whatever a fork started and left running."""
        usual = signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.killpg(0, signal.SIGTERM)
        signal.signal(signal.SIGTERM, usual)

    def _serve_from_forks(requests: BinaryIO, replies: BinaryIO, parent: int) -> None:
        # A timer watches the parent, since a process that forks must have no second thread.
        signal.signal(signal.SIGALRM, lambda *_: os.getppid() == parent or _leave())
        signal.setitimer(signal.ITIMER_REAL, WATCH_INTERVAL_S, WATCH_INTERVAL_S)
        warming.import_the_engine()
        while True:
            with mmap.mmap(-1, _NOTES_BYTES) as notes:
                gc.freeze()  # or each fork's collector would copy every page that it visits
                sys.stdout.flush()
                if (fork := os.fork()) == 0:
                    _be_a_fork(requests, replies, notes)
                status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
                if not notes.read_byte():
                    send(replies, pickle.dumps(Reply(error=death(status))), is_last=True)
                    return
                _end_strays()
                warming.load_as_noted(pickle.load(notes))


def _serve(parent: int, forks: bool) -> NoReturn:
    # Keep the pipes to ourselves: whatever a controller or SUMO prints goes to the log.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    open_on(requests, replies)
    faulthandler.enable()
    with contextlib.suppress(EOFError, BrokenPipeError):
        if sys.platform == "linux" and forks:
            _serve_from_forks(requests, replies, parent)
        else:
            threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
            send(replies, _answer_until_spent(requests, replies), is_last=True)
        requests.read()  # the parent reads the log before it ends this process
    _leave()


if __name__ == "__main__":
    _serve(int(sys.argv[1]), forks=sys.argv[2] == "fork")
