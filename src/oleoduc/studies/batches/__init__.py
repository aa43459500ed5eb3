"""A programme of batches, moved down the line as a series of steady states."""
