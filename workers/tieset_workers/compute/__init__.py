"""Computing happens in child processes, so that it can be stopped and can crash without harm."""
