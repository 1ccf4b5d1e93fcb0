"""The built-in life laws. Each is found through its entry point, as any other law is."""
