"""The fleet beside the local executor: scaling, shared memory, and the cost of a task."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import trivet_workers
from measuring import TRIVET, medians, options, prepare, run_command, seconds_of, verdict

HERE = Path(__file__).parent.absolute()
PLUGINS = [HERE / "tiny_tasks.py", HERE / "mapped_table.py"]


@contextmanager
def started(*arguments, log):
    """A Trivet command that runs until the block ends."""
    with log.open("w") as file:
        process = subprocess.Popen(
            [*TRIVET, *map(str, arguments)], stdout=subprocess.PIPE, stderr=file, text=True
        )
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


@contextmanager
def fleet(workers):
    """A folder with an empty store, served by one-process workers that have run a small job."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        broker = stack.enter_context(started("broker", "--port", 0, log=folder / "broker.log"))
        os.environ |= {
            "TRIVET_BROKER": broker.stdout.readline().strip(),
            "TRIVET_STORE": f"{name}/store",
        }
        plugins = [word for plugin in PLUGINS for word in ("--plugin", plugin)]
        for number in range(workers):
            stack.enter_context(
                started("worker", "--jobs", 1, *plugins, log=folder / f"{number}.log")
            )
        run = trivet_workers.submit("find-motifs", input="sample:egfr", shard_size=10)
        run.wait(progress=False)
        assert len(run.status()["workers"]) == workers
        yield folder


def scaling(ligands, repeats):
    job = ["find-motifs", f"input={ligands}", "mutations=1"]
    written = set()

    def timed(folder, *command):
        seconds = run_command(*TRIVET, *command, cwd=folder).seconds
        written.add(
            tuple(hash(path.read_bytes()) for path in sorted(Path(folder).glob("results/*.csv")))
        )
        return seconds

    def on_fleet(workers):
        with fleet(workers) as folder:
            return timed(folder, "submit", *job, "--wait")

    def locally():
        with tempfile.TemporaryDirectory() as folder:
            return timed(folder, "run", *job, "--jobs", 2, "--store", "store")

    times = medians(repeats, one=lambda: on_fleet(1), two=lambda: on_fleet(2), local=locally)
    assert len(written) == 1, "the results differ"
    print(
        "one worker {one:.1f} s, two {two:.1f} s, the local executor {local:.1f} s".format(**times)
    )
    verdict("one worker / two", times["one"] / times["two"], at_least=1.7)
    verdict("two workers / local", times["two"] / times["local"], at_most=1.15)


def sharing(ligands):
    with fleet(2) as folder:
        run = trivet_workers.submit(
            HERE / "mapped_table.yaml", plugins=PLUGINS, input=ligands, folder=str(folder)
        )
        rows = list(run.wait(progress=False).table("memory"))
    for row in rows:
        print(f"a worker maps {row['rss'] / 1e6:.1f} MB; its share is {row['pss'] / 1e6:.1f} MB")
    verdict(
        "copies of the table in memory",
        sum(row["pss"] for row in rows) / rows[0]["rss"],
        at_most=1.01,
    )


def tiny_tasks(repeats):
    def cost(tasks):
        with fleet(2):
            submit = trivet_workers.submit
            return (
                seconds_of(
                    lambda: submit(HERE / "tiny_tasks.yaml", plugins=PLUGINS, tasks=tasks).wait(
                        progress=False
                    )
                )
                / tasks
            )

    costs = medians(repeats, few=lambda: cost(1_000), many=lambda: cost(10_000))
    print("a task costs {few:.5f} s among 1,000, and {many:.5f} s among 10,000".format(**costs))
    verdict("among 10,000 / among 1,000", costs["many"] / costs["few"], at_most=1)


if __name__ == "__main__":
    given = options(__doc__).parse_args()
    file = (given.data / "molecules" / "pdb-ligands-20000.sdf.gz").absolute()
    prepare()
    scaling(file, given.repeats)
    sharing(file)
    tiny_tasks(given.repeats)
