"""Having LAMMPS build a system from a user's script, with no harm to the user's files."""
