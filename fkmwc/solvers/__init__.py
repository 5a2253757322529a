"""The solvers. They minimise J and see D only through `fkmwc.distances.interface`."""
