"""Starting the parts of a server, and keeping them running."""
