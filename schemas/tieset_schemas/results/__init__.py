"""Results as plain data, and what is worked out from them: the headline and comparisons."""
