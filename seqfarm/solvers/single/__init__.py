"""The `auto` solver for one binary code, whose structure makes a move far cheaper."""
