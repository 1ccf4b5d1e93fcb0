"""The pages of one run: its results, its pictures and what-if."""
