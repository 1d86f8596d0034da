"""The two HDF5 formats, and writes that are whole or absent."""
