"""Helpers that every other folder may use. Of the package they import only `exceptions`.

For data: `types`, `arrays`, `scaling`, `validation`.
For running: `jit`, `parallel`, `memory`, `cache`, `progress`.
For storing and showing: `state`, `files`, `escape`, `wording`.
"""
