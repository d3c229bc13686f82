"""Chooses the Ray that a campaign runs on."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from campaign.cluster.cores import usable_cores
from campaign.cluster.private import private_ray
from campaign.environment import environment
from campaign.execution.executor import Executor


@contextmanager
def connect(workers: int | None, address: str | None) -> Iterator[Executor]:
    """An executor on Ray. On leaving, its unfinished tasks are cancelled.

    In this order: the Ray to which this process is connected already, which is left running;
    the cluster at `address` or `RAY_ADDRESS`; a private Ray on this machine. `workers` is the
    size of the private Ray, and elsewhere a limit on the tasks that run at once.
    """
    connected = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    target = address or os.environ.get("RAY_ADDRESS") or "local"
    private = target == "local" and not connected
    with ExitStack() as stack:
        # Nobody reads a lost task's product, and Ray would print an error for each.
        stack.enter_context(environment(RAY_IGNORE_UNHANDLED_ERRORS="1"))
        if private:
            wait_for_address = stack.enter_context(private_ray(workers or usable_cores()))
        # Importing Ray takes a second, in which the private Ray starts.
        from campaign.cluster import joining
        from campaign.cluster.executor import RayExecutor
        from campaign.cluster.nodes import Nodes

        if private:
            stack.enter_context(joining.joined(wait_for_address()))
        elif not connected:
            stack.enter_context(joining.joined(joining.reachable(target)))
        elif address:
            joining.require_connected_to(address)
        nodes = Nodes(private=private, may_grow=target != "local")
        executor = RayExecutor(nodes, limit=None if private else workers)
        if not private:
            stack.callback(executor.withdraw)
        yield executor
