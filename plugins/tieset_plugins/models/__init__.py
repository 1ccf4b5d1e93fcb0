"""The built-in model types. Each is found through the entry-point group ``tieset.models``."""
