"""Runs what is queued: Celery, leases and compute processes. Nothing here is public."""
