"""What an upset does to the line and its surroundings."""
