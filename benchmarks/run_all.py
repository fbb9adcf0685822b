"""Runs every benchmark, or those named. The speed ratios need an otherwise idle machine."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__)


def main(names):
    scripts = [HERE.with_name(f"{name}.py") for name in names] or sorted(set(HERE.parent.glob("*.py")) - {HERE})
    failed = []
    for script in scripts:
        print(f"\n=== {script.stem}", flush=True)
        if subprocess.run([sys.executable, script]).returncode:
            failed.append(script.stem)
    return f"failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
