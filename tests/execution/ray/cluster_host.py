"""A Ray cluster on loopback, which adds and kills nodes as lines on standard input ask.

Its head has as many CPUs as the argument says, or none.
"""

import json
import os
import sys
from unittest.mock import patch

os.environ |= {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "unusable://",
}

from ray.cluster_utils import Cluster

SMALL = {"object_store_memory": 100 * 2**20, "num_gpus": 0, "resources": {"TPU": 0}}
CPUS = int(sys.argv[1]) if sys.argv[1:] else 0

with patch("ray._private.node.Node.start_api_server"):
    cluster = Cluster(True, head_node_args={"num_cpus": CPUS, "include_dashboard": False, **SMALL})
nodes = []
print(cluster.address, flush=True)
for line in sys.stdin:
    command, variables = json.loads(line)
    if command == "add":
        nodes.append(cluster.add_node(num_cpus=1, env_vars=variables, **SMALL))
    else:
        cluster.remove_node(nodes.pop(0), allow_graceful=False)
    print("done", flush=True)
cluster.shutdown()
