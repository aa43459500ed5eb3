"""The public functions of the commands: each joins a study to its files."""
