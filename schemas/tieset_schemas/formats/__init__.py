"""The file formats. Each reads its files into the same document."""
