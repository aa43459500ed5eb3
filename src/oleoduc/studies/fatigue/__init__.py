"""Cycles of pressure, and the damage that they do to sound pipe."""
