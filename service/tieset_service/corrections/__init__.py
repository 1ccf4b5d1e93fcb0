"""Stored results that a later version of Tieset has corrected: marking them, and running their studies again.

A mark is worked out whenever a run is read, so an upgrade changes nothing that is stored.
"""
