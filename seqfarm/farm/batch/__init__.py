"""Batch systems: their commands, profiles and job scripts, and a fleet of worker jobs."""
