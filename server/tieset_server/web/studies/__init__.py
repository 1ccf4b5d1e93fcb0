"""The pages about a study as a whole: its history, its settings and its corrections."""
