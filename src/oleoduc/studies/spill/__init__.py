"""What a break in the line would spill."""
