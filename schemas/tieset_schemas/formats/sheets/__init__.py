"""Spreadsheets in: a file becomes grids, a grid becomes tables, and the tables become a document."""
