"""Tables of stored results.

`experiment` groups the runs into cells, and `scores` makes a table of numbers from them, with its
`notes` and `statistics`. `typesetting` turns the numbers into text for `formats` and `latex`.
"""
