"""One budget of memory for the caches of all sessions."""

import threading
import weakref

from saecore.base.cache import DEFAULT_BYTES, StageCache

ALL_CACHES_BYTES = 2 * DEFAULT_BYTES
_caches: "weakref.WeakSet[StageCache]" = weakref.WeakSet()
_caches_lock = threading.Lock()


def share_memory(cache: StageCache) -> None:
    """Give the caches of all living sessions equal parts of one budget."""
    with _caches_lock:
        _caches.add(cache)
        living = list(_caches)
        for each in living:
            each.max_bytes = min(DEFAULT_BYTES, ALL_CACHES_BYTES // len(living))
            if each.held_bytes > each.max_bytes:
                each.clear()
