"""The files of a results folder, which docs/results.md describes. Nothing here fits a method.

`results` reads a folder, `folder` locks and writes one, and `records` has the encodings of both.
"""
