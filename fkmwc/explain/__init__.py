"""The steps of `fkmwc cluster`."""
