"""The store, the queue, the workers that compute, and re-evaluation. Nothing here is public."""
