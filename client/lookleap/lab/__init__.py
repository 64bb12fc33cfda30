"""Measuring policies: compare, verify, load tests, audits and reports."""

import lookleap.engine  # noqa: F401  It makes the old paths of this package importable.
