"""report.html as a browser shows it, and the PyMOL scripts beside it."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist

import trivet
from support import CDK2, EGFR, ROOT, cli, write
from trivet_plugins.clusterers.linkage import link

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
AWKWARD = "</script><img src=x onerror=document.title=1>&amp;\"'; quit"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def shown(browser):
    """Runs a workflow and opens its report alone. It must raise no error and fetch nothing."""
    page, problems = browser.new_page(viewport={"width": 1400, "height": 950}), []
    page.on("pageerror", problems.append)
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda each: each.url.endswith("/alone.html") or problems.append(each.url))

    def show(workflow, **params):
        result = trivet.run(workflow, out="results", jobs=1, **params)
        page.goto(Path(shutil.copy("results/report.html", "alone.html")).absolute().as_uri())
        return page, result

    yield show
    page.close()
    assert not problems


def gallery(result):
    page = result.open("report.html").read().decode()
    return json.loads(re.search(r'<script type="application/json">(.*?)</script>', page)[1])


def test_motifs_sort_and_turn_and_are_highlighted(shown):
    page, result = shown("find-motifs", input=CDK2, mutations=1)
    motifs = list(result.table("motifs.csv"))
    titles = page.locator(".card strong")
    assert titles.all_inner_texts() == [f"Motif {row['motif']}" for row in motifs]
    page.select_option("select", "size")
    largest = max(motifs, key=lambda row: row["size"])
    assert titles.first.inner_text() == f"Motif {largest['motif']}"
    titles.first.click()
    first = next(row for row in result.table("occurrences.csv") if row["motif"] == largest["motif"])
    member = page.locator(".member").first
    assert member.locator("strong").inner_text() == first["id"]
    assert member.locator(".matched").count() == len(first["matched"].split())
    canvas = page.locator("canvas")
    before, box = canvas.evaluate("c => c.toDataURL()"), canvas.bounding_box()
    page.mouse.move(box["x"] + 50, box["y"] + 50)
    assert canvas.evaluate("c => c.toDataURL()") == before
    page.mouse.down()
    page.mouse.move(box["x"] + 120, box["y"] + 80, steps=3)
    assert canvas.evaluate("c => c.toDataURL()") != before


def test_a_hit_stands_beside_its_query_in_three_colors(shown):
    page, result = shown("search-shape", database=EGFR, query=CDK2, k=4)
    rows = list(result.table("neighbors.csv"))[:4]
    assert any(row["relabeled"] for row in rows) and any(row["deleted"] for row in rows)
    for member, row in zip(page.locator(".member").all(), rows, strict=True):
        for figure, left in zip(
            member.locator(".figure").all(), ("deleted", "inserted"), strict=True
        ):
            drawn = [
                figure.locator(f".{mark}").count() for mark in ("matched", "relabeled", "unmatched")
            ]
            assert drawn == [len(row[column].split()) for column in ("matched", "relabeled", left)]
    assert "The first 40 queries" in page.inner_text("body")


@pytest.mark.parametrize(
    ("workflow", "params", "parts"),
    [
        ("search-motif", {"database": "sample:peptides", "query": "sample:peptide", "nodes": "A3,A5:DE,A8"}, "canvas .histogram .matched"),
        ("find-sites", {"input": "sample:peptides"}, "canvas .histogram .matched"),
        ("mine-subgraphs", {"input": CDK2, "min_support": "60%"}, "canvas .matched"),
        ("mine-subgraphs", {"input": CDK2, "min_support": "60%", "geometry": "none"}, ".matched"),
        ("search-subgraph", {"database": CDK2, "query": "smarts:[#7]c"}, ".figure.text .matched"),
        ("search-subgraph", {"database": CDK2, "query": "c1ncncc1"}, ".matched"),
        ("search-kernel", {"database": CDK2, "query": "c1ncncc1"}, ".member"),
        ("search-metric", {"database": "sample:cubes", "query": "sample:cubes"}, ".member"),
        ("embed", {"input": "sample:cubes"}, ".points .member"),
        ("cluster-objects", {"input": "sample:cubes", "k": 4}, ".points .dendrogram .member"),
        ("cluster-structures", {"input": CDK2, "k": 3}, ".points .dendrogram .member"),
        ("cluster-graphs", {"input": CDK2, "k": 3}, ".points .member"),
        ("cluster-network", {"input": "sample:villages", "radius": 4}, ".points .member"),
        ("classify", {"input": "sample:peptides", "labels": "sample:peptide-labels", "folds": 3}, ".confusion"),
    ],
)  # fmt: skip
def test_every_workflow_shows_its_results_and_its_run(shown, workflow, params, parts):
    page, result = shown(workflow, **params)
    assert [part for part in parts.split() if not page.locator(part).count()] == []
    assert page.locator(".stages rect").count() == len(result.record["stages"])
    text = page.inner_text("body")
    assert all(name in text for name in [*result.record["parameters"], *result.record["versions"]])


def test_users_text_stays_text(shown):
    records = CDK2.read_text().split("$$$$\n")[:8]
    titled = "".join(f"{AWKWARD}{record[record.index(chr(10)) :]}$$$$\n" for record in records)
    name = write("<b>&'.sdf", titled + "<i>broken\n\n\n$$$$\n")
    for workflow, params in (("find-motifs", {}), ("cluster-structures", {"k": 2})):
        page, _ = shown(workflow, input=name, **params)
        assert page.locator(".member strong").first.inner_text().startswith(AWKWARD)
        assert page.locator("img, td b, td i").count() == 0
        assert page.title() == f"{workflow} · Trivet"
        assert "<b>&'.sdf" in page.inner_text("#skipped")


def test_superposed_occurrences_have_the_rmsd_of_their_rows():
    result = trivet.run("find-motifs", input=EGFR, min_support="20%", jobs=1)
    rows = list(result.table("occurrences.csv"))
    cards = gallery(result)["cards"]
    assert cards
    for number, card in enumerate(cards, 1):
        motif, *layers = (np.reshape(layer["xyz"], (-1, 3)) for layer in card["scene"])
        expected = [row["rmsd"] for row in rows if row["motif"] == number]
        drawn = [np.sqrt(((each - motif) ** 2).sum(axis=1).mean()) for each in layers]
        assert drawn == pytest.approx(expected[:12], abs=0.012)
        assert sum(card["histogram"]["counts"]) == len(expected)


@pytest.mark.parametrize("count", [1, 2, 40, 41, 300])
def test_the_dendrogram_is_the_top_of_scipys(count):
    distances = pdist(np.random.default_rng(count).normal(size=(count, 3)))
    _, tree = link(distances, "average", k=1)
    assert (tree.sizes.sum(), len(tree.sizes)) == (count, min(count, 40))
    if count == 1:
        return
    merges = linkage(distances, "average")
    groups = [{member} for member in tree.members]
    sizes = tree.sizes.tolist()
    for (a, b), height in zip(tree.children, tree.heights, strict=True):
        groups.append(groups[a] | groups[b])
        sizes.append(sizes[a] + sizes[b])
        labels = fcluster(merges, height, "distance")
        (label,) = set(labels[list(groups[-1])])
        assert np.count_nonzero(labels == label) == sizes[-1]


@pytest.mark.parametrize("rows", ["1\n", "1\n1\n1\n", "1,2,3,4\n2,1,0,9\n"])
def test_the_least_inputs_have_reports(rows):
    for workflow, params in (("cluster-objects", {"k": 1}), ("embed", {})):
        result = trivet.run(workflow, input=write("few.csv", rows), jobs=1, **params)
        assert gallery(result)["cards"][0]["members"]
        assert b'"nan"' not in result.open("report.html").read()


def test_a_report_says_what_it_leaves_out():
    result = trivet.run("find-motifs", input=EGFR, min_support=1, min_size=3, jobs=1)
    count = len(result.table("motifs.csv"))
    assert f"120 of {count} motifs are shown" in result.open("report.html").read().decode()


def test_pymol_shows_the_hits_whatever_they_are_called():
    if not (pymol := shutil.which("pymol")):
        pytest.skip("needs PyMOL on the PATH")
    peptide = (ROOT / "plugins/trivet_plugins/samples/peptide.pdb").read_bytes()
    for name in ("plain.pdb", "a; quit; b,'\".pdb"):
        write(f"database/{name}", peptide)
    cli("run", "search-motif", "database=database", "query=database/plain.pdb", "nodes=A3,A5,A8")
    ask = "print('seen', cmd.count_states('found'), cmd.get_title('found', 2))"
    its_own_python = {"PATH": f"{Path(pymol).parent}:/bin"}
    done = subprocess.run(
        [pymol, "-cq", "hits.pml", "-d", ask],
        env=its_own_python,
        cwd="results",
        capture_output=True,
        text=True,
    )
    assert "\nseen 2 query plain id plain rmsd 0.0" in done.stdout
    assert "error" not in (done.stdout + done.stderr).lower()
