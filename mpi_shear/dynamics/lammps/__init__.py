"""LAMMPS as an engine, for any force field. No other folder imports its Python module."""
