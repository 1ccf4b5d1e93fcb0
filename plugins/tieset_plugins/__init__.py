"""The methods that come with Tieset. They are found only through the entry-point group ``tieset.methods``."""
