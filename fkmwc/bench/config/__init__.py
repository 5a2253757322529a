"""From a YAML file to checked datasets, methods and settings. Nothing here reads data.

`loading` is the entry point. It reads the text with `yamlfile`, checks the keys against `schema`,
and has `columns` write the grids out.
"""
