"""The folders that commands write to: one command at a time, all files or none, and nothing old taken for new."""
