"""Text as people save it: encodings, tables of numbers, TOML. Knows nothing of sequences."""
