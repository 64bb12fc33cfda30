"""The HTTP transport: unary calls in the Connect protocol, the page, probes and metrics."""
