"""Find the table among the variables of a MATLAB, NumPy or HDF5 file."""
