"""Running searches on a Dask cluster."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import joblib

from skecg.core.beats import Beats


@contextmanager
def dask_backend(scheduler: Any, X: Beats) -> Iterator[None]:
    """Within this context, searches over ``X`` run on a Dask cluster. Needs the extra ``dask``.

    It is joblib's Dask back end, set up so that each worker gets the recordings once, and so that
    the search goes on as long as one of those workers lives.

    Parameters
    ----------
    scheduler : str or distributed.Client
        The scheduler's address, or a client. Workers need the same version of skecg.
    X : Beats
        The very object that is passed to ``fit``.
    """
    try:
        from distributed import Client
        from joblib._dask import DaskDistributedBackend
    except ImportError as error:
        raise ImportError("A cluster needs Dask: install skecg with its extra, [dask].") from error

    class Backend(DaskDistributedBackend):
        # joblib would put labels and fold indices on one worker each, to be lost with it. With
        # no store for them, it sends them along with each task.
        def start_call(self) -> None:
            super().start_call()
            self.call_data_futures: dict | None = None

        def stop_call(self) -> None:
            self.call_data_futures = {}
            super().stop_call()

    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            except OSError as error:
                raise ConnectionError(f"No Dask scheduler answers at {scheduler}.") from error
        if client.amm.running():  # It would drop all copies of the recordings but one.
            client.amm.stop()
            stack.callback(client.amm.start)
        stack.enter_context(joblib.parallel_config(Backend(client=client, scatter=[X]), n_jobs=-1))
        yield
