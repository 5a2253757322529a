"""Read users' files, and write their clusters.

`readers.read_dataset` takes a file from bytes to a `Dataset` in three steps:

1. `readers.source.open_source` opens the file, and unpacks it if it is compressed.
2. `readers.read_table` detects the format and has its reader decode the bytes into a `Table`: the
   cells, with a sample in each row and no meaning yet. Readers of text and workbooks get the table
   with the help of `infer`; readers of MATLAB, NumPy and HDF5 files, from `variables`.
3. `infer.interpret.to_dataset` decides what the table holds (features, distances or a graph) and
   which of its columns are the ids and the labels.

A decision follows the user's `ReadOptions` first, then what the format declares, then names, and
last the content. Each guess leaves a note in `Dataset.notes`, with the option that overrules it.

A saved model keeps a `schema.Schema` of the outcome. For a later file, `matching` takes the place
of step 3, so that it is read into the same columns. `writers` makes the table of memberships.

Throughout, a column's `place` is its position in the table, counting from 0.
"""
