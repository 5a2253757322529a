"""How far data are like images or text, and how far like a table."""

import numpy as np

_NARROW, _WIDE = 20, 70


def wideness(n_dimensions: float) -> float:
    """0 for a few dimensions, each with its own meaning, rising smoothly to 1 for many alike."""
    return float(np.interp(np.log(max(n_dimensions, 1)), np.log([_NARROW, _WIDE]), [0, 1]))
