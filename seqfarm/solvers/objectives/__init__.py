"""Compiled objectives for continuous phase. `registry` lists them; `contract` says what one is."""
