"""Everything that finds a set in one process: MM steps, compiled searches, constructions."""
