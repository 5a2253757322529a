"""Read users' files, and write their clusters.

A reader in `readers` decodes a file into a `Table`; `arrays` does so for files of variables.
`infer` decides what the table means and gives a `Dataset`, with a note on each decision.
"""
