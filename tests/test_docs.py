"""Run the examples of the README and the docs: each page in a folder with examples/, from top to bottom.

Python blocks share their variables. Of the sh blocks, the `cars-mip` lines are run; one that is meant to
fail ends in a comment such as `# exit 1`. `<!-- not run -->` on the line before a block skips it.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "instances" / "reference" / "README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]
FENCE = re.compile(
    r"^(?P<skip> *<!-- not run -->\s*\n)?(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```", re.M | re.S
)
DRIVER = r"""
def _run_page():
    import json, subprocess, sys
    for language, place, code, expected in json.load(sys.stdin):
        print(f"--- {place}\n{code}", file=sys.stderr, flush=True)
        if language == "python":
            exec(compile(code, place, "exec"), globals())
        elif (status := subprocess.call(["bash", "-o", "pipefail", "-c", code])) != expected:
            sys.exit(f"{place}: exit status {status} instead of {expected}")
_run_page()
"""


def examples(text, name):
    for fence in FENCE.finditer(text):
        if fence["skip"]:
            continue
        place = f"{name}:{len(text[: fence.start()].splitlines()) + 1}"
        code = re.sub(f"(?m)^{fence['indent']}", "", fence["code"])
        if fence["language"] == "python":
            yield "python", place, code, 0
        elif fence["language"] == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                command = line.removeprefix("$ ").removeprefix("scripts/")
                if command.startswith("cars-mip "):
                    expected = re.search(r"# exit (\d+)", command)
                    yield "sh", place, command, int(expected[1]) if expected else 0


def run_examples(steps, folder):
    (tools := folder / "bin").mkdir()
    shutil.copytree(ROOT / "examples", (work := folder / "work") / "examples")
    (tools / "cars-mip").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m cars_mip "$@"\n')
    (tools / "cars-mip").chmod(0o755)
    return subprocess.run(
        [sys.executable, "-c", DRIVER],
        input=json.dumps(steps),
        cwd=work,
        env=os.environ | {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
        timeout=600,
    )


def name_of(page):
    return page.relative_to(ROOT).as_posix()


STEPS = {name_of(page): list(examples(page.read_text(encoding="utf-8"), name_of(page))) for page in PAGES}


@pytest.mark.parametrize("page", [page for page, steps in STEPS.items() if steps])
def test_examples_run(page, tmp_path):
    done = run_examples(STEPS[page], tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def anchors(text):
    """The names that GitHub gives to the headings."""
    headings = re.findall(r"(?m)^#+ +(.*)", FENCE.sub("", text))
    return {re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target.read_text(encoding="utf-8"))):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "a.md").write_text(
        "## Options of `solve`\n```sh\n# comment\n```\n"
        "[1](#options-of-solve) [2](a.md#options-of-solve) [3](a.md#comment) [4](b.md)"
    )
    assert list(broken_links(page)) == ["a.md#comment", "b.md"]


def test_the_manual_stays_short():
    """What only a contributor needs belongs in docs/internals/, which has no budget."""
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in ROOT.glob("docs/*.md")}
    assert sum(words.values()) <= 16_000, words


def test_which_examples_are_picked():
    text = (
        "```sh\ngit clone x\nscripts/test\nscripts/cars-mip solve \\\n  a\n"
        "cars-mip verify a b  # exit 1\n```\n"
        "<!-- not run -->\n```python\nskipped\n```\n```json\n{}\n```\n- item\n  ```python\n  x = 1\n  ```\n"
    )
    picked = [(code.split(), expected) for _, _, code, expected in examples(text, "page")]
    assert picked == [
        (["cars-mip", "solve", "a"], 0),
        (["cars-mip", "verify", "a", "b", "#", "exit", "1"], 1),
        (["x", "=", "1"], 0),
    ]


@pytest.mark.parametrize("block", ["```python\n1 / 0\n```", "```sh\ncars-mip nonsense\n```"])
def test_a_broken_example_fails(block, tmp_path):
    assert run_examples(list(examples(block, "page")), tmp_path).returncode != 0
