"""`python -m berflow` is the `berflow` command."""

from berflow.cli import program

if __name__ == "__main__":
    program()
