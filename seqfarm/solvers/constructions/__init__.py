"""Textbook sets, generated from their definitions. `candidates` picks those that fit a problem."""
