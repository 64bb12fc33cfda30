"""The mathematics: `bounds`, `thresholds`, and the labeling `schemes` with their `languages`."""
