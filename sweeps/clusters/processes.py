"""Starting child processes from a user's script."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any, TypeVar

T = TypeVar("T")


@contextlib.contextmanager
def main_module_hidden() -> Iterator[None]:
    """Keep spawned processes from running the user's script again, so that it needs no guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)  # multiprocessing skips a module of this name
    try:
        yield
    finally:
        main.__spec__ = spec


def spare_children_ctrl_c() -> None:
    """Block Ctrl-C in this thread, and so in the processes that it starts, from their first line.

    It is for the main thread alone, which stops them.
    """
    if os.name == "posix":
        resource_tracker.ensure_running()  # starting it later would lift the block
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def in_child_process(function: Callable[..., T], *arguments: Any) -> T:
    """Call a function that may start CUDA, which must not happen in the parent."""
    context = multiprocessing.get_context("spawn")
    with (
        main_module_hidden(),
        ProcessPoolExecutor(1, context, _die_with_parent) as pool,
        ThreadPoolExecutor(1, initializer=spare_children_ctrl_c) as starter,
    ):
        return starter.submit(pool.submit, function, *arguments).result().result()


def _die_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
