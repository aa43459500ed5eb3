"""The worst delay between two events."""
