"""What the application does, and the store beneath it. Nothing here is public."""
