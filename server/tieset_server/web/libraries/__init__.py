"""The pages of component libraries."""
