"""The page and the figures of any experiment, from stored results. No method is fitted."""
