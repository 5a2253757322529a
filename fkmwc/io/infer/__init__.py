"""The decisions that a table leaves open, one in each module.

From cells to a `Table`:

- `header`: which row names the columns, and where the data starts.
- `tabulate`: which cells are numbers.
- `sample_rows`: which rows under the header are samples.

From a `Table` to a `Dataset`, in the order in which `interpret.to_dataset` asks:

- `links`: whether the table is a list of links.
- `roles`: which columns are the ids, the labels and the features. `extract` then copies them.
- `square`: whether a square matrix holds distances, a graph or features.

They weigh two kinds of evidence: a column's name, in `names`, and its numbers, in `content`.
"""
