"""Levels and lines of one ion from its electrons alone, in atomic units and NumPy. Nothing here is public.

`python -m tools.atomic_lines` runs it for every ion, anchors it on NIST and writes the shipped line counts.
"""
