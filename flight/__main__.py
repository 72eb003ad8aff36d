"""Where the command starts. It imports nothing before it can answer a Ctrl-C."""

import sys

INTERRUPTED = 130  # as a shell reports it


def main() -> None:
    try:
        from flight.cli.main import main as run

        run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
