"""The runs that confirm one verdict: longer, finer, and at the ends of its estimates."""
