"""What all file formats share: their contract, how a file finds its format, and how text is decoded."""
