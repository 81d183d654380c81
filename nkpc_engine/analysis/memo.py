"""Results remembered by the inputs that made them, shared between threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar, cast

from nkpc_engine.errors import WorkbenchError
from nkpc_engine.progress import Progress

T = TypeVar("T")

_RECENT = 96
_KEPT = 48


class Memo:
    """Holds the most recent results. Costly ones are kept apart, so that cheap ones never push them out."""

    def __init__(self) -> None:
        self._lock = threading.Condition()
        self._recent: OrderedDict[str, Any] = OrderedDict()
        self._kept: OrderedDict[str, Any] = OrderedDict()
        self._running: set[str] = set()

    def __reduce__(self) -> tuple[type["Memo"], tuple[()]]:
        """A pickled result keeps its own members, and starts with an empty memo."""
        return Memo, ()

    def get(self, key: str, compute: Callable[[], T], progress: Progress, keep: bool = False) -> T:
        """The result under `key`, computed once even if several threads ask. A fault is remembered too."""
        with self._lock:
            while key in self._running:
                self._lock.wait(0.02)
                progress(0)
            remembered = self._find(key)
            if remembered is None:
                self._running.add(key)
        if isinstance(remembered, WorkbenchError):
            raise copy(remembered)
        if remembered is not None:
            return cast(T, remembered)
        try:
            result = compute()
            self.put(key, result, keep)
        except WorkbenchError as error:
            self.put(key, copy(error))  # without its traceback, which holds every frame's arrays
            raise
        finally:
            with self._lock:
                self._running.discard(key)
                self._lock.notify_all()
        return result

    def peek(self, key: str) -> Any:
        """The finished result, or None. Never computes."""
        with self._lock:
            remembered = self._find(key)
        return None if isinstance(remembered, WorkbenchError) else remembered

    def put(self, key: str, result: object, keep: bool = False) -> None:
        store, limit = (self._kept, _KEPT) if keep else (self._recent, _RECENT)
        with self._lock:
            store[key] = result
            while len(store) > limit:
                store.popitem(last=False)

    def kept(self) -> dict[str, Any]:
        """The costly results, which a project stores."""
        with self._lock:
            return dict(self._kept)

    def _find(self, key: str) -> Any:
        for store in (self._kept, self._recent):
            if key in store:
                store.move_to_end(key)
                return store[key]
        return None


class HoldingMemo(Memo):
    """Shares another memo's work, and forgets none of what it is asked for. An export asks for each result twice."""

    def __init__(self, shared: Memo) -> None:
        super().__init__()
        self._shared = shared
        self._held: dict[str, Any] = {}

    def get(self, key: str, compute: Callable[[], T], progress: Progress, keep: bool = False) -> T:
        if key not in self._held:
            self._held[key] = self._shared.get(key, compute, progress, keep)
        return cast(T, self._held[key])

    def peek(self, key: str) -> Any:
        return self._held[key] if key in self._held else self._shared.peek(key)

    def put(self, key: str, result: object, keep: bool = False) -> None:
        self._shared.put(key, result, keep)

    def kept(self) -> dict[str, Any]:
        return self._shared.kept()
