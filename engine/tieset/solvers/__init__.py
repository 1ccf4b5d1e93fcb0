"""The private machinery that solves models: circuits, decision diagrams, Markov chains and lives."""
