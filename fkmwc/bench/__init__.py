"""The benchmark harness: run clustering methods on labelled datasets, and compare their scores.

`fkmwc run` takes five steps, which `fkmwc.cli.run.run_experiment` calls in order:

1. config  `config.loading.load_config` reads a YAML file and those that it extends, and writes
           each method's grid out into settings.
2. plan    `run.plan.make_plan` loads the datasets. The plan lists the runs, each with a seed and
           with a key that is a digest of all that decides its result.
3. fit     `run.runner.Runner` takes the runs whose key is stored, fits the others, and saves the
           record of each as it ends.
4. store   `run.publish.publish` writes the records as runs.csv, labels.npz and manifest.json.
5. table   `tables.formats.write_tables` reads those files back and writes a table for each score.

`fkmwc table` (`tables`), `fkmwc report` (`report`) and `fkmwc choose` (`choose`) start from the
stored files, and fit nothing.

The words used throughout:

method   A class, a function or an outside program that clusters (`methods`, `programs`).
column   One entry of a config's `methods`: a method under a name, with its settings.
setting  One value for each parameter that the config names. A grid stands for several.
cell     One column on one dataset.
run      One fit of one setting on one dataset, with one seed.
record   What came of a run: its scores, time and labels, or its error.
search   With `select`, the runs that choose a cell's setting. The tables show the reported runs,
         which repeat that setting on other seeds.

The harness knows no method's parameters and no dataset by name. Its caller passes the named
datasets in as a `catalogue.Catalogue`.

No `__init__.py` here imports anything, so that `fkmwc table` starts without scikit-learn, Numba,
pydantic or matplotlib.
"""
