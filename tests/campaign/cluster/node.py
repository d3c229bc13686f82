"""A Ray node on loopback: `node.py HEAD_ADDRESS NAME RESOURCES_AS_JSON`. It lives until killed."""

import json
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

if __name__ == "__main__":
    address, name, resources = sys.argv[1:]
    resources = json.loads(resources)
    parameters = RayParams(
        gcs_address=address,
        node_name=name,
        num_cpus=1,
        memory=2**32,
        object_store_memory=10**8,
        num_gpus=resources.pop("GPU", 0),
        resources=resources,
        include_log_monitor=False,
    )
    # With `spawn_reaper`, the kernel ends the node's processes when this one dies.
    node = Node(parameters, head=False, shutdown_at_exit=False, spawn_reaper=True)
    print("ready", flush=True)
    sys.stdin.read()
