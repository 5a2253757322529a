"""From a YAML file to checked datasets, methods and settings. Nothing here reads data."""
