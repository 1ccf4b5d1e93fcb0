"""Continuous-time Markov chains: their long-run and time-specific solutions."""
