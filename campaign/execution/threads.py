"""One thread for the numerical libraries, in every executor, or sums would round differently."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from campaign.environment import ONE_THREAD, environment


@contextmanager
def one_thread() -> Iterator[None]:
    """For libraries that are loaded, and for those that the body loads."""
    with ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        stack.enter_context(environment(**ONE_THREAD))
        stack.enter_context(threadpool_limits(1))
        yield
