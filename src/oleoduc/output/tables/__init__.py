"""The tables that the terminal and the report show."""
