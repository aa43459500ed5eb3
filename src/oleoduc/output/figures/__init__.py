"""The figures of results and of surge studies."""
