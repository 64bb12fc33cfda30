"""Running policies over many trials."""
