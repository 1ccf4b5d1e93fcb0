"""Plots and pictures of models, as SVG that also stands alone as a file."""
