"""Workers: processes on this machine, or those of a Dask cluster."""

from __future__ import annotations

import concurrent.futures
import os
import re
import threading
import time
import uuid
import warnings
from collections.abc import Collection
from typing import Any, Protocol

from ...core.errors import InputError, PlantWarning, SolverError, require
from ..evaluation import Evaluated
from ..space import Columns
from .shipping import work

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class Pool(Protocol):
    """`died` is the error of a task whose worker ended while running it."""

    died: type[BaseException]

    @property
    def size(self) -> int: ...
    def submit(self, packed: bytes, designs: Columns) -> Any: ...
    def finished(self, futures: Collection[Any]) -> Collection[Any]: ...
    def close(self, abandoned: Collection[Any]) -> None: ...


def local_cores() -> int:
    """The cores that this process may use, within any container's limits."""
    import loky

    return int(loky.cpu_count())


def _leave_with(parent: int) -> None:
    """End a worker once its study's process is gone, however that ended."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class LocalPool:
    """Processes that stay a while after a study, so that the next one starts at once."""

    def __init__(self, size: int) -> None:
        import loky

        self.size, self.died = size, loky.BrokenProcessPool

    def _executor(self) -> Any:
        import loky

        return loky.get_reusable_executor(
            self.size, timeout=60, env=_ONE_THREAD, initializer=_leave_with, initargs=(os.getpid(),)
        )

    def submit(self, packed: bytes, designs: Columns) -> Any:
        try:
            return self._executor().submit(work, packed, designs)
        except self.died:  # it broke just now, and the next one is new
            return self._executor().submit(work, packed, designs)

    def finished(self, futures: Collection[Any]) -> Collection[Any]:
        return concurrent.futures.wait(futures, return_when="FIRST_COMPLETED").done

    def close(self, abandoned: Collection[Any]) -> None:
        if abandoned:
            self._executor().shutdown(kill_workers=True)


_one_at_a_time = threading.Lock()


def _work_alone(packed: bytes, designs: Columns) -> Evaluated:
    with _one_at_a_time:  # CasADi's symbols are not safe to share between threads
        return work(packed, designs)


class DaskPool:
    """The workers of a scheduler, given by its address or as a `distributed.Client`."""

    def __init__(self, scheduler: Any) -> None:
        self._dask = dask = require("distributed", "dask", "Running a study on a scheduler")
        self.died: type[BaseException] = dask.KilledWorker
        self._owned = not isinstance(scheduler, dask.Client)
        self._client = self._connect(scheduler) if self._owned else scheduler
        self._sent: dict[bytes, Any] = {}
        self._counted, self._size = -1e9, 0
        threads = self._client.nthreads().values()
        if any(count > 1 for count in threads):
            warnings.warn(
                "A Dask worker simulates one design at a time, whatever its threads. To use all "
                "cores, start them with: dask worker ADDRESS --nworkers CORES --nthreads 1",
                PlantWarning,
                stacklevel=2,
            )

    def _connect(self, scheduler: Any) -> Any:
        address = getattr(scheduler, "scheduler_address", scheduler)
        if not (isinstance(address, str) and re.fullmatch(r"(\w+://)?\S+:\d{1,5}", address)):
            raise InputError(
                f"{scheduler!r} is not a scheduler's address. Write it as tcp://HOST:PORT, as "
                "`dask scheduler` prints it."
            )
        try:
            return self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, OverflowError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler` and its "
                "workers with `dask worker ADDRESS`, or give no scheduler to use this machine."
            ) from error

    @property
    def size(self) -> int:
        """The workers present. They may come and go, but a study cannot go on with none."""
        if time.monotonic() - self._counted > 2:
            deadline = time.monotonic() + _WORKER_SECONDS
            while not (workers := self._ask(self._client.nthreads)):
                if time.monotonic() > deadline:
                    raise SolverError(
                        f"The Dask scheduler has had no workers for {_WORKER_SECONDS} s. Start "
                        f"some with: dask worker {self._client.scheduler.address}"
                    )
                time.sleep(0.2)
            self._counted, self._size = time.monotonic(), len(workers)
        return self._size

    def _ask(self, call: Any, *args: Any, **options: Any) -> Any:
        try:
            if self._client.status != "running":
                raise OSError("the client is closed")
            return call(*args, **options)
        except (OSError, concurrent.futures.CancelledError) as error:
            raise SolverError(
                "The connection to the Dask scheduler was lost. A study that keeps a file goes on "
                "from where it stopped when it is run again."
            ) from error

    def submit(self, packed: bytes, designs: Columns) -> Any:
        submit = self._client.submit
        if packed not in self._sent:
            # As a task's result, unlike scattered data, it outlives the worker that holds it.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._sent = {packed: self._ask(submit, bytes, packed, key=_key("study"))}
        return self._ask(submit, _work_alone, self._sent[packed], designs, key=_key("designs"))

    def finished(self, futures: Collection[Any]) -> Collection[Any]:
        while self.size and not any(future.done() for future in futures):
            try:
                with self._client.as_current():
                    self._dask.wait(list(futures), timeout=2, return_when="FIRST_COMPLETED")
            except (TimeoutError, concurrent.futures.CancelledError):
                self._ask(self._client.nthreads)
        if any(future.cancelled() for future in futures):
            raise SolverError("The Dask scheduler was lost, or cancelled the study's tasks.")
        return [future for future in futures if future.done()]

    def close(self, abandoned: Collection[Any]) -> None:
        self._sent = {}
        if self._owned:
            self._client.close()
        elif abandoned and self._client.status == "running":
            self._client.cancel(list(abandoned))


def _key(kind: str) -> str:
    return f"enerweave-{kind}-{uuid.uuid4().hex}"
