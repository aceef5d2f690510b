"""The protein corpus: indexing beside gemmi's parser, queries beside pyJess, and find-sites."""

import csv
import os
import statistics
import sys
import tarfile
import tempfile
from pathlib import Path

import gemmi
import numpy as np

import trivet
from measuring import TRIVET, medians, options, prepare, run_command, seconds_of, verdict
from trivet_plugins.indexes import MotifIndex

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import jess
from reference.proteins import part, residues

INDEX = Path(__file__).parents[1].absolute() / "plugins/trivet_plugins/matchers/index.yaml"
KNOWN = {"4CHA": "B57 B102 C195", "1G2F": "F207 F212 F225 F229"}


def linked(files, folder):
    folder.mkdir(parents=True)
    for file in files:
        os.link(file, folder / file.name)
    return folder


def size_of(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def build(database):
    """The cost of a whole process that indexes into an empty store, and the store's bytes."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", INDEX, f"database={database}", "--jobs", 1, "--store", "store"]
        return run_command(*TRIVET, *command, cwd=folder), size_of(Path(folder, "store"))


def find_sites(family, background, *params):
    with tempfile.TemporaryDirectory() as folder:
        inputs = [f"input={family}", f"background={background}", *params]
        return run_command(*TRIVET, "run", "find-sites", *inputs, "--jobs", 1, cwd=folder).seconds


def indexing(corpus, family, background, repeats):
    files, builds = list(map(str, corpus.iterdir())), []

    def parse():
        for file in files:
            gemmi.read_structure(file)

    def index():
        builds.append(build(corpus))
        return builds[-1][0].seconds

    def index_here():
        with tempfile.TemporaryDirectory() as store:
            return seconds_of(lambda: trivet.run(INDEX, database=corpus, store=store, jobs=1))

    times = medians(
        repeats,
        gemmi=lambda: seconds_of(parse),
        here=index_here,
        index=index,
        polar=lambda: find_sites(family, background, "residues=polar"),
        all=lambda: find_sites(family, background),
    )
    print(", ".join(f"{name} {seconds:.2f} s" for name, seconds in times.items()))
    peak = max(cost.peak_bytes for cost, _ in builds)
    for name, where in (("here", "in this process, as gemmi is"), ("index", "as a command")):
        verdict(f"indexing {where} / gemmi's parse", times[name] / times["gemmi"], at_most=4)
    verdict("peak memory, GB", peak / 1e9, at_most=1.5)
    verdict("whole store, MB", builds[0][1] / 1e6, at_most=200)
    for name in ("polar", "all"):
        verdict(f"find-sites residues={name} / indexing", times[name] / times["index"], at_most=3)
    return times["index"], peak


def growth(corpus, scratch, copies, seconds, peak):
    """Each copy has a line of its own, so that the store can reuse nothing."""
    folder = scratch / "copies"
    folder.mkdir()
    for file in corpus.iterdir():
        content = file.read_bytes()
        for copy in range(copies):
            (folder / f"{copy}-{file.name}").write_bytes(b"REMARK %d\n%s" % (copy, content))
    cost, _ = build(folder)
    print(f"{copies} copies: {cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.2f} GB")
    verdict("time a copy / time of one", cost.seconds / copies / seconds, at_most=1.1)
    verdict("memory / memory of one", cost.peak_bytes / peak, at_most=1.25)


def motifs(entries):
    """The triad, the finger, and 24 drawn from residues within 10 Å of one: 3 to 8, no glycine."""
    rng = np.random.default_rng(0)
    proteins = {path: residues(path, "ca+cb") for path in sorted(entries.iterdir())}
    for name, nodes in KNOWN.items():
        path = entries / f"{name}.pdb.gz"
        yield path, part(proteins[path], nodes.split())
    for size in range(3, 9):
        for path, protein in proteins.items():
            betas, near = protein.points[:, 1], []
            while len(near) < size:
                close = np.linalg.norm(betas - rng.choice(betas), axis=1) < 10
                near = np.array(protein.names)[close & (np.array(protein.labels) != "GLY")]
            yield path, part(protein, rng.choice(near, size, replace=False).tolist())


def queries(corpus, entries, store, repeats):
    """Both list every occurrence of the same Cα and Cβ template, with everything loaded."""
    index = MotifIndex(corpus, points="ca+cb", store=store)
    molecules = {path.stem: jess.molecule(path) for path in corpus.iterdir()}
    ratios, totals = [], np.zeros(2)
    for path, motif in motifs(entries):
        query, nodes, template = index.read_query(path), ",".join(motif.names), jess.template(motif)

        def ours(query=query, nodes=nodes):
            return index.search(query, nodes, all=True)

        def theirs(template=template):
            return jess.search(template, molecules)

        found = {(x["id"], *(p.split("=")[1] for p in x["matched"].split())) for x in ours()}
        expected = set(theirs())
        assert expected <= found, f"pyJess found more for {nodes}: {expected - found}"
        times = medians(
            repeats,
            ours=lambda: statistics.median(seconds_of(ours) for _ in range(5)),
            theirs=lambda: seconds_of(theirs),
        )
        ratios.append(times["theirs"] / times["ours"])
        totals += times["ours"], times["theirs"]
        print(
            f"{query.title} {' '.join(motif.labels)}: {len(found)} hits in "
            f"{1e3 * times['ours']:.2f} ms; pyJess {len(expected)} in {times['theirs']:.3f} s"
        )
    verdict("pyJess / Trivet, the triad", ratios[0], at_least=50)
    verdict(f"pyJess / Trivet, median of {len(ratios)}", statistics.median(ratios), at_least=50)
    verdict("pyJess / Trivet, in total", totals[1] / totals[0], at_least=50)


def unpack(data, scratch):
    """The corpus's files, and the rows of its labels."""
    with tarfile.open(data / "proteins" / "corpus.tar.xz") as archive:
        archive.extractall(scratch, filter="data")
    rows = csv.DictReader((data / "proteins" / "labels.csv").read_text().splitlines())
    return {scratch / "corpus" / f"{row['id']}.pdb": row for row in rows}


def unrelated(rows):
    """400 CATH domains from none of the labelled superfamilies."""
    files = (k for k, row in rows.items() if row["source"] == "cath2738" and not row["superfamily"])
    return list(files)[::6][:400]


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--every", type=int, default=1, help="use only every nth structure")
    parser.add_argument("--copies", type=int, default=10, help="of the corpus, to measure growth")
    given = parser.parse_args()
    prepare()
    with tempfile.TemporaryDirectory() as temporary:
        scratch, some = Path(temporary), slice(None, None, given.every)
        rows = unpack(given.data, scratch)
        corpus = linked(list(rows)[some], scratch / "database")
        trypsins = [file for file, row in rows.items() if row["family"] == "trypsin-like"]
        family = linked(trypsins[some], scratch / "family")
        background = linked(unrelated(rows)[some], scratch / "background")
        trivet.run("find-sites", input="sample:peptides", store=scratch / "store")  # Compiles.
        seconds, peak = indexing(corpus, family, background, given.repeats)
        queries(corpus, given.data / "proteins" / "entries", scratch / "store", given.repeats)
        growth(corpus, scratch, given.copies, seconds, peak)
