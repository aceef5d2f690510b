"""The docs' commands run as printed, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The README installs Trivet, and the benchmarks take long. Other tests follow these two guides.
NOT_RUN = ("README", "benchmarks", "fleet", "plugins")


def blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p) and p.stem not in NOT_RUN], ids=lambda page: page.stem
)
def test_commands_run(page):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    plugin = re.search(r"--plugin (\w+\.py)", page.read_text())
    for language, code in blocks(page):
        script = write(plugin[1] if plugin and language == "python" else "block", code)
        command = [sys.executable, script] if language == "python" else ["sh", "-e", script]
        done = subprocess.run(
            command, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
        assert done.returncode == 0, code + done.stderr


def test_links_lead_somewhere():
    broken, reached = [], set()
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / file).resolve() if file else page
            reached.add(target)
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken
    assert [page.name for page in PAGES[1:] if page not in reached] == []
