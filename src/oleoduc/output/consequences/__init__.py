"""The tables and figures of the studies of consequences."""
