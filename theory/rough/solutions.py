"""Converged solutions are kept, and those that will be needed are solved side by side.

A helper is a new interpreter, so the user's script is not run again and needs no guard. It runs the
same code on one thread, and so gives the same bits.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from queue import SimpleQueue

from theory.cores import allotted_cores
from theory.coverage import NoTheoryError
from theory.rough import solver
from theory.rough.grains import Problem
from theory.rough.solver import Solution

#: So many solutions are kept, at about 0.4 MB each.
KEPT = 128
#: A bound on a helper's memory.
HELPER_BYTES = 200 * 2**20
#: Dask has glibc return freed memory at once, which slows NumPy's temporaries.
_ENVIRONMENT = dict.fromkeys(["MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"], str(2**25))
_ENVIRONMENT |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_LOST = OSError, EOFError, pickle.UnpicklingError

_kept: dict[Problem, Solution | None] = {}
_keeping = threading.Lock()
_helpers: ContextVar["_Helpers | None"] = ContextVar("helpers", default=None)


def solution(problem: Problem) -> Solution:
    try:
        found = _kept[problem]
    except KeyError:
        found = _solved(problem)
    with _keeping:
        _kept.pop(problem, None)
        _kept[problem] = found  # the latest
        if len(_kept) > KEPT:
            del _kept[next(iter(_kept))]
    if not found:
        raise NoTheoryError("the solver cannot resolve this gas: its spins change too slowly")
    return found


def _solved(problem: Problem) -> Solution | None:
    """What a helper does not deliver is solved here, which also raises its error here."""
    if (helpers := _helpers.get()) and (future := helpers.asked.pop(problem, None)):
        with contextlib.suppress(*_LOST):
            if not isinstance(found := future.result(), Exception):
                return found
    return solver.solve(problem)


@contextlib.contextmanager
def solving_ahead(problems: Iterable[Problem]) -> Iterator[None]:
    """Within the block, helpers solve these in order, and `solution` waits for them."""
    wanted = [own for own in dict.fromkeys(problems) if own not in _kept]
    with contextlib.ExitStack() as stack:
        if not (helpers := _helpers.get()) and (count := helpers_for(len(wanted))):
            helpers = stack.enter_context(contextlib.closing(_Helpers(count)))
            stack.callback(_helpers.reset, _helpers.set(helpers))
        if helpers:
            helpers.ask(wanted)
        yield


def helpers_for(solves: int) -> int:
    """One for each core, in half of the memory at most. None where one would work alone."""
    count = min(solves, allotted_cores()) if solves > 1 and sys.executable else 0
    if count > 2:
        from distributed.system import memory_limit  # which heeds a job's, and is slow to import

        count = min(count, memory_limit() // (2 * HELPER_BYTES))
    return count if count > 1 else 0


class _Helpers:
    """Each thread has a process, which it starts for its first problem."""

    def __init__(self, count: int) -> None:
        self.asked: dict[Problem, Future[Solution | Exception | None]] = {}
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen] = {}
        self._starting, self._closed = threading.Lock(), False

    def ask(self, problems: list[Problem]) -> None:
        for problem in (own for own in problems if own not in self.asked):
            self.asked[problem] = self._threads.submit(self._exchange, problem)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
        for process in self._processes.values():
            process.kill()
        self._threads.shutdown()
        for process in self._processes.values():
            with contextlib.suppress(OSError), process:  # which closes its pipes
                pass
            process.wait()

    def _exchange(self, problem: Problem) -> Solution | Exception | None:
        with self._starting:
            if self._closed:
                raise EOFError
            if (thread := threading.get_ident()) not in self._processes:
                self._processes[thread] = _started()
        process = self._processes[thread]
        assert process.stdin and process.stdout
        pickle.dump(problem, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)


def _started() -> subprocess.Popen:
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _ENVIRONMENT,
        # A group of its own, since Ctrl-C is for the parent.
        process_group=0 if os.name == "posix" else None,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _serve() -> None:
    """Until the parent's pipe closes, as it does when the parent is killed."""
    requests, channel = SimpleQueue[Problem](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries may print

    def listen() -> None:
        with contextlib.suppress(*_LOST):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        found: Solution | Exception | None
        try:
            found = solver.solve(requests.get())
        except Exception as error:
            found = error
        pickle.dump(found, channel)
        channel.flush()
