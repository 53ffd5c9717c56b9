"""Stage 1: what the particles move through, as tables that a step can read."""
