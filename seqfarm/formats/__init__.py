"""Users' files: reading a set from one, and writing each format."""
