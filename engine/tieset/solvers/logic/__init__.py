"""The structure function, to which every logic model is lowered."""
