"""Where the command starts. It imports nothing before it can answer a Ctrl-C."""

import sys

INTERRUPTED = 130  # as a shell reports it


def main() -> None:
    try:
        import signal

        if sys.platform != "win32":  # scripts/flight has held it back until now
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        from flight.cli.main import main as run

        run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
