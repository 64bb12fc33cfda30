"""Sessions in memory, kept in step with the journal."""
