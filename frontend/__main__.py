"""`python -m berflow` is the `berflow` command."""

from berflow.cli import main

if __name__ == "__main__":
    main()
