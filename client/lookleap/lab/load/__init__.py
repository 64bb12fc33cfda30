"""The callers of a load test."""
