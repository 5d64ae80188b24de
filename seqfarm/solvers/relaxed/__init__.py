"""The `auto` solver for large binary and QPSK families, which moves every chip at once."""
