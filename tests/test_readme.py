import re
import subprocess
import sys

import pytest

from tests.workflow.project import ROOT


def block(language):
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", text, re.S)[1]


@pytest.mark.slow
def test_the_readmes_study_gives_the_number_that_it_shows(tmp_path):
    (tmp_path / "study.yaml").write_text(block("yaml"))
    subprocess.run([sys.executable, "-m", "evo", "run", "study.yaml"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(
        [sys.executable, "-c", block("python")], cwd=tmp_path, text=True
    )
    assert printed.startswith(re.search(r"# ([\d.]+\d)", block("python"))[1])


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
