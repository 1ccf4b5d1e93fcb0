"""Runs a study: chooses and calls its methods, checks their answers, and judges agreement and targets."""
