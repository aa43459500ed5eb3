"""A case from an EPANET model at time zero. EPANET's own library, which an extra brings, reads and solves the file."""
