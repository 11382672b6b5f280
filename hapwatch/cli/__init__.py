"""The command line."""

import sys

_INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    try:
        # Inside the `try`, since an impatient Ctrl+C comes while the libraries load.
        from hapwatch.cli.app import run

        run(sys.argv[1:] if arguments is None else arguments)
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", _INTERRUPTED) != _INTERRUPTED:
            raise
        print("Stopped by Ctrl+C. No archive is left half written.", file=sys.stderr)
        sys.exit(_INTERRUPTED)
