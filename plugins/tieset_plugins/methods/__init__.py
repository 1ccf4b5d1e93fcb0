"""The built-in methods, under the entry-point group ``tieset.methods``."""
