"""The matrix D: its three forms, and the paper's distances.

`interface` is what a solver may ask of D, and `dense`, `graph` and `low_rank` implement it.
`catalogue` lists the named distances. Each has a module whose `build` returns a `Geometry`: D, and
its extension to new samples.
"""
