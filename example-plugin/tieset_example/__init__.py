"""An example of each kind of plugin for Tieset, one to a file."""
