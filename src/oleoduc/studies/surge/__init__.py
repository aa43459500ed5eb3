"""Screening, sizing and sweeps."""
