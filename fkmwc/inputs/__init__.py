"""From what the user passes to `fit` to the ordered matrix that a distance is built from."""

from fkmwc.inputs.metric import Measure
from fkmwc.inputs.prepare import FitInput, Reader, prepare, set_input_tags

__all__ = ["FitInput", "Measure", "Reader", "prepare", "set_input_tags"]
