"""Listeners: gRPC, HTTP and health checks. Each hands its calls to `api`."""
