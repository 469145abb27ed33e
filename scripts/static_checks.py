"""Run ruff, mypy and the import rules on the working tree. pyproject.toml configures all three."""

import argparse
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
#: Top-level folders that the tools see as subpackages, through a link in cars_mip/.
LINKED = ("heuristics", "instances", "models")
CHECKS = {
    "style": ["ruff", "check", "--output-format=concise"],
    "format": ["ruff", "format", "--check"],
    "types": ["mypy"],
    "imports": ["lint-imports", "--no-logo", "--no-cache"],
}


def with_real_paths(text: str) -> str:
    return re.sub(rf"(?m)^cars_mip[/\\](?=({'|'.join(LINKED)})[/\\])", "", text)


def passes(name: str, program: str, *arguments: str) -> bool:
    done = subprocess.run(
        [str(Path(sysconfig.get_path("scripts")) / program), *arguments],
        cwd=ROOT,
        # For import_contracts.py.
        env=os.environ | {"PYTHONPATH": str(ROOT / "scripts")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(f"{name}: FAILED\n{with_real_paths(done.stdout)}" if done.returncode else f"{name}: ok", flush=True)
    return done.returncode == 0


def main() -> None:
    argparse.ArgumentParser(prog="scripts/check", description=__doc__).parse_args()
    for folder in LINKED:
        if (ROOT / "cars_mip" / folder).resolve() != ROOT / folder:
            sys.exit(f"error: cars_mip/{folder} must link to ../{folder}. Clone with core.symlinks=true.")
    failed = [name for name, command in CHECKS.items() if not passes(name, *command)]
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
