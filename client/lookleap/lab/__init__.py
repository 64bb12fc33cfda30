"""Measuring policies: compare, verify, load tests, audits and reports."""
