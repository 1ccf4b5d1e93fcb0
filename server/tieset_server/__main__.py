"""``python -m tieset_server`` is the ``tieset`` command."""

from tieset_server.cli import main

if __name__ == "__main__":
    main(prog_name="tieset")
