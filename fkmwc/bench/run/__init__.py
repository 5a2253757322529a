"""From a config to its runs, and from those to stored results."""
