"""The team's home page, and its people."""
