import os

# gRPC's fork handlers can crash a child between fork and exec, as when a terminal is spawned.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"
