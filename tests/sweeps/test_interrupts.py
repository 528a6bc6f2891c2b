"""A signal that comes in the middle of a write, or of a call to a worker, takes effect after it."""

import signal
import threading

import pytest
import xarray as xr
from distributed import Future
from zarr.storage import LocalStore

import sweeps
from sweeps.clusters.dask_pool import DaskPool
from sweeps.store.durable import replacing
from sweeps.store.work_folder import WorkFolder
from sweeps.store.writer import DurableStore, StoreWriter, publish


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda own: own.name)
def interrupt(request):
    """Sends one signal, however often it is called, with the command line's handler for it."""
    before, unsent = signal.signal(request.param, signal.default_int_handler), threading.Lock()

    def send():
        if unsent.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, request.param)

    yield send
    assert signal.signal(request.param, before) is signal.default_int_handler


def interrupt_writes_of(kind, interrupt, monkeypatch):
    write = kind.set

    async def interrupted(self, key, value):
        interrupt()
        await write(self, key, value)

    monkeypatch.setattr(kind, "set", interrupted)


def test_a_file_is_finished(tmp_path, interrupt):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file") as file:
        interrupt()
        file.write(b"whole")
    assert (tmp_path / "file").read_bytes() == b"whole"


def test_a_new_store_is_finished(run, tmp_path, interrupt, monkeypatch):
    dataset, folder = run(alpha=0.6), WorkFolder(tmp_path / "s.zarr")
    interrupt_writes_of(LocalStore, interrupt, monkeypatch)
    with folder.locked(), pytest.raises(KeyboardInterrupt):
        publish(folder, dataset, None)
    xr.testing.assert_equal(sweeps.open_store(folder.store), dataset)


def test_a_flush_is_finished(run, tmp_path, interrupt, monkeypatch):
    folder = WorkFolder(tmp_path / "s.zarr")
    dataset = run(out=folder.store, alpha=0.6)
    first = (0,) * dataset.status.ndim
    interrupt_writes_of(DurableStore, interrupt, monkeypatch)
    with folder.locked(), pytest.raises(KeyboardInterrupt):
        writer = StoreWriter(folder, dataset)
        writer.failed(first, "why")
        writer.flush()
    stored = xr.open_zarr(folder.store)
    assert (stored.status.values[first], stored.message.values[first]) == ("failed", "why")


def test_a_dask_future_is_not_left_half_built(client, interrupt, monkeypatch):
    build, built = Future.__init__, []

    def interrupted(self, *arguments, **options):
        interrupt()
        build(self, *arguments, **options)
        built.append(self.key)

    address = next(iter(client.nthreads()))
    monkeypatch.setattr(Future, "__init__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        DaskPool(client, "auto").submit(int, address)
    assert built
