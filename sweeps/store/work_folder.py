"""STORE.zarr.work, beside the store: the lock, checkpoints, logs, and a store being rebuilt."""

import contextlib
import ctypes
import os
import shutil
import socket
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from sweeps.errors import InputError
from sweeps.inputs.text import PathLike
from sweeps.store.durable import sync


class WorkFolder:
    def __init__(self, store: PathLike) -> None:
        self.store = Path(store).expanduser().resolve()
        self.path = Path(f"{self.store}.work")
        self.checkpoints, self.keys = self.path / "checkpoints", self.path / "keys"
        self.logs, self.driver_log = self.path / "logs", self.path / "driver.log"
        self.staged, self._previous = self.path / "staged", self.path / "previous"
        self._lock, self._owner = self.path / "lock", self.path / "owner"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Be the store's only writer. The operating system frees the lock of a dead process."""
        with contextlib.ExitStack() as stack:
            try:
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self._lock, timeout=1))
                stack.callback(self._tidy)
                self._owner.write_text(f"process {os.getpid()} on {socket.gethostname()}")
            except Timeout:
                raise InputError(f"{self.store} is being written by {self.writer()}") from None
            except OSError as error:
                raise InputError(f"cannot write {self.store}: {error.strerror}") from error
            if self._previous.exists() and not self.store.exists():
                self._previous.rename(self.store)
            self._discard_leftovers()
            yield

    def holds_a_store(self) -> bool:
        return self.store.exists() or self._previous.exists()

    def writer(self) -> str | None:
        """Who holds the lock, if anyone does."""
        try:
            if self._lock.exists():
                with FileLock(self._lock, timeout=0):
                    pass
        except Timeout:
            return tail(self._owner) or "another process"
        except OSError:
            pass  # a reader may lack the right to open the lock
        return None

    def publish_staged(self) -> None:
        """Make the staged store the real one, so that a crash leaves the old or the new."""
        if not self.store.exists():
            self.staged.rename(self.store)
        elif not _exchange(self.staged, self.store):
            self.store.rename(self._previous)  # `locked` puts it back after a crash here
            self.staged.rename(self.store)
        sync(self.store.parent)
        self._discard_leftovers()

    def _discard_leftovers(self) -> None:
        shutil.rmtree(self.staged, ignore_errors=True)
        if self.store.exists():
            shutil.rmtree(self._previous, ignore_errors=True)

    def _tidy(self) -> None:
        """Remove the folder, unless it holds checkpoints or logs."""
        self._discard_leftovers()
        self._owner.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self.checkpoints.rmdir()
        with contextlib.suppress(OSError):
            if list(self.path.iterdir()) == [self._lock]:
                self._lock.unlink()
                self.path.rmdir()


def tail(path: Path, lines: int = 20) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - 200 * lines))
            return "\n".join(file.read().decode(errors="replace").splitlines()[-lines:])
    except OSError:
        return ""


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    current_folder, exchange = -100, 2  # AT_FDCWD and RENAME_EXCHANGE
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    paths = (current_folder, os.fsencode(first), current_folder, os.fsencode(second))
    return rename is not None and rename(*paths, exchange) == 0
