"""`python -m rhocast.experiments.benchmarks [TOPIC ...]`: every topic by default, each in a process of its own."""

import argparse
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits


def main() -> None:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [path.stem for path in modules if "\ndef comparisons(" in path.read_text("utf-8")]
    parser = argparse.ArgumentParser("benchmarks", description="Time rhocast beside its peers.")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(known))
    topics = parser.parse_args().topics or known
    if unknown := set(topics) - set(known):
        parser.error(f"{min(unknown)} is no topic. Choose from {', '.join(known)}.")
    if len(topics) > 1:
        sys.exit(max(subprocess.run([sys.executable, "-m", str(__package__), topic]).returncode for topic in topics))
    module = import_module(f".{topics[0]}", __package__)
    with threadpool_limits(1):
        for comparison in module.comparisons():
            print(comparison, flush=True)


if __name__ == "__main__":
    main()
