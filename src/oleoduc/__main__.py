import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # or Ctrl-C would print a traceback during the import
    from oleoduc.cli import app

    app.main()


if __name__ == "__main__":
    main()
