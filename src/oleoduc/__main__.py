import os
import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # or Ctrl-C would print a traceback during the import
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")  # some drives have none, and the folder has its own lock
    # For the processes that tidy after the workers: they would report what Ctrl-C leaves, and import from this folder.
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]))
    os.environ["PYTHONSAFEPATH"] = "1"
    from oleoduc.cli import app

    app.main()


if __name__ == "__main__":
    main()
