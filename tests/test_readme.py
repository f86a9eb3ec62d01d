import re
import subprocess
import sys

import pytest

from docs import gallery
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


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, part in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            linked = page.parent / (target or page.name)
            assert linked.exists(), f"{page.name} links to {target}"
            assert not part or part in anchors(linked), f"{page.name} links to {target}#{part}"


def test_the_gallery_has_every_example_as_it_is():
    page = (ROOT / "docs/gallery.md").read_text("utf-8")
    studies = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("config/**/*.yaml")}
    assert set(gallery.studies_in(page)) == studies - {"config/paper.yaml"}
    assert gallery.with_studies(page) == page, "run python -m docs.gallery"
