"""What pressure does to the line."""
