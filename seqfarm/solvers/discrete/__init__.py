"""The `auto` solver on a binary or PSK alphabet."""
