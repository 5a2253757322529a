"""How far data are like images or text, and how far like a table."""

import numpy as np

from fkmwc.embedding import constants


def wideness(n_dimensions: float) -> float:
    """0 for a few dimensions, each with its own meaning, rising smoothly to 1 for many alike."""
    ends = np.log(constants.NARROW_AND_WIDE)
    return float(np.interp(np.log(max(n_dimensions, 1)), ends, [0, 1]))
