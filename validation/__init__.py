"""Comparisons with exact solutions, other programs and measurements. `make validation` writes their page."""
