"""The `auto` solver for continuous phase."""
