"""Text files: reading them safely, and writing TOML."""
