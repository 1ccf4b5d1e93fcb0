"""The HTTP API, the web pages, the command line and the launcher.

Of the Python names only those in ``tieset_server.client.__all__`` are public.
"""
