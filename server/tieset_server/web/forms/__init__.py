"""What the forms share: reading what was submitted, numbers with units, and merging two edits."""
