"""The order of the elements, found from comparisons alone."""
