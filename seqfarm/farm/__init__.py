"""From a sweep to a catalog: planning, batching, the run loop, and the places that workers run."""
