"""The cost of a task, and of a run with nothing to do, beside Snakemake's."""

import shutil
import tempfile
from pathlib import Path

from measuring import TRIVET, medians, options, prepare, run_command, verdict

HERE = Path(__file__).parent.absolute()
SNAKEFILE = """
rule join:
    input: expand("lines/{number}.txt", number=range(config["tasks"]))
    output: "all.txt"
    shell: "cat {input} > {output}"

rule write:
    output: "lines/{number}.txt"
    shell: "echo {wildcards.number} > {output}"
"""


def compare(snakemake, tasks, repeats, root):
    """Each writes `tasks` one-line results on two cores, and joins them."""
    ours = [*TRIVET, "run", HERE / "tiny_tasks.yaml", f"tasks={tasks}", "--jobs", 2, "--out", "."]
    ours += ["--store", "store", "--plugin", HERE / "tiny_tasks.py"]
    theirs = [snakemake, "--cores", 2, "--scheduler", "greedy", "--quiet", "all"]
    theirs += ["--snakefile", root / "Snakefile", "--config", f"tasks={tasks}"]

    def timed(name, command, *, fresh):
        folder = root / name
        if fresh:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        seconds = run_command(*command, cwd=folder).seconds
        assert (folder / "all.txt").read_text().split() == list(map(str, range(tasks)))
        return seconds

    return medians(
        repeats,
        trivet=lambda: timed("trivet", ours, fresh=True),
        trivet_again=lambda: timed("trivet", ours, fresh=False),
        snakemake=lambda: timed("snakemake", theirs, fresh=True),
        snakemake_again=lambda: timed("snakemake", theirs, fresh=False),
    )


if __name__ == "__main__":
    parser = options(__doc__, data=False)
    parser.add_argument("snakemake", help="its command, installed in an environment of its own")
    parser.add_argument("--tasks", type=int, nargs="+", default=(200, 1000, 5000))
    given = parser.parse_args()
    prepare()
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "Snakefile").write_text(SNAKEFILE)
        for count in given.tasks:
            times = compare(shutil.which(given.snakemake), count, given.repeats, Path(scratch))
            print(f"{count} tasks:", ", ".join(f"{k} {v:.2f} s" for k, v in times.items()))
            # A rerun pays for start-up and planning, so what is left is the tasks' own cost.
            ours, theirs = (times[k] - times[f"{k}_again"] for k in ("trivet", "snakemake"))
            print(f"  a task: {ours / count * 1e3:.2f} ms against {theirs / count * 1e3:.1f} ms")
            verdict("cost of a task / Snakemake's", ours / theirs, at_most=0.1)
            verdict(
                "no-op / cached rerun", times["snakemake_again"] / times["trivet_again"], at_least=5
            )
