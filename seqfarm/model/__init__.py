"""What a problem is and how a set is scored, in plain NumPy and apart from any solver."""
