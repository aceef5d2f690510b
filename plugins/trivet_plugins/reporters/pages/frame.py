"""The page, and what it says of every run. Each export imports this, so it needs little."""

import csv
import io
import json
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import trivet
from trivet_plugins.reporters.pages.markup import (
    Markup,
    asset,
    clipped,
    joined,
    note,
    section,
    share_shown,
    table,
    tag,
)
from trivet_plugins.reporters.pages.stage_graph import stage_graph

if TYPE_CHECKING:
    from trivet import Result

_ROWS, _COLUMNS, _LISTED, _JSON_BYTES = 10, 12, 100, 1 << 22
# Whatever a section holds, the page can load nothing and send nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def write_page(result: "Result", sections: bytes) -> bytes:
    record = result.record
    title = f"{record['workflow']} · Trivet"
    head = tag(
        "head",
        Markup('<meta charset="utf-8">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        tag("title", title),
        asset("page.css"),
    )
    inputs = clipped(", ".join(each["name"] for each in record["inputs"][:_LISTED]))
    body = tag(
        "body",
        tag("header", tag("h1", record["workflow"]), note(inputs)),
        *_notices(record),
        Markup(sections.decode(errors="replace")),
        section("Result files", *_files(result)),
        *_skipped(result),
        _run(record),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n".encode(errors="replace")


def _notices(record: dict[str, Any]) -> Iterator[Markup]:
    for kind, label in (("incomplete", "Incomplete"), ("warnings", "Warning")):
        for each in record[kind][:_LISTED]:
            more = each["count"] - len(each["where"])
            places = ", ".join(map(clipped, each["where"])) + f" and {more:,} more" * (more > 0)
            text = f" {each['message']}" + f" ({places})" * bool(each["where"])
            yield tag("p", tag("strong", f"{label}:"), text, class_="notice")
        if (more := len(record[kind]) - _LISTED) > 0:
            yield tag("p", f"run.json has {more:,} more under {kind}.", class_="notice")
    if record["skipped"]:
        link = tag("a", f"Records that could not be read: {record['skipped']:,}", href="#skipped")
        yield tag("p", link, class_="notice")


def _head(result: "Result", name: str, count: int) -> list[list[str]]:
    """The header and up to `count` rows. Only the file's start is read, however large it is."""
    start = result.open(name).read(csv.field_size_limit())
    rows = list(islice(csv.reader(io.StringIO(start.decode(errors="ignore"))), count + 2))
    is_whole = len(start) < csv.field_size_limit()
    return rows[: count + 1] if is_whole else rows[:-1] or rows


def _files(result: "Result") -> Iterator[Markup]:
    for name in result.outputs:
        if name in (REPORT.name, "skipped.csv"):
            continue
        yield tag("h3", tag("a", name, href=name))
        if name.lower().endswith(".csv") and (rows := _head(result, name, _ROWS + 1)):
            header, *shown = (row[:_COLUMNS] for row in rows[: _ROWS + 1])
            yield table(header, shown)
            if len(rows) > _ROWS + 1 or len(rows[0]) > _COLUMNS:
                yield note(f"The first {len(shown)} rows and {len(header)} columns.")
        elif name.lower().endswith(".json"):
            try:
                facts = json.loads(result.open(name).read(_JSON_BYTES))
            except ValueError:  # It is too long to show.
                continue
            if isinstance(facts, dict):
                yield _facts(facts)


def _facts(facts: dict[str, Any]) -> Markup:
    def written(value: Any) -> Any:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value

    rows = ((key, "–" if each is None else written(each)) for key, each in facts.items())
    return table((), islice(rows, _LISTED))


def _skipped(result: "Result") -> Iterator[Markup]:
    if count := result.record["skipped"]:
        rows = [
            [joined([v]) for v in row.values()]
            for row in islice(result.table("skipped.csv"), _LISTED)
        ]
        shown = note(share_shown(len(rows), count, "skipped records", "skipped.csv"))
        listing = section("Skipped records", shown, table(("file", "record", "reason"), rows))
        yield tag("div", listing, id="skipped")


def _run(record: dict[str, Any]) -> Markup:
    stages = record["stages"]
    longest = max(each["seconds"] for each in stages.values()) or 1
    rows = (
        (
            name,
            each["use"],
            f"{each['computed']:,}",
            f"{each['reused']:,}",
            f"{each['seconds']:.2f}",
            tag("div", class_="bar", style=f"width:{160 * each['seconds'] / longest:.0f}px"),
        )
        for name, each in stages.items()
    )
    files = [(each["name"], f"{each['bytes']:,}", each["sha256"]) for each in record["inputs"]]
    return section(
        "The run",
        note(
            f"Run {record['id']} started at {record['started']} and took {record['seconds']:.1f} s."
        ),
        tag("h3", "Stages"),
        stage_graph(stages),
        table(("stage", "uses", "tasks computed", "tasks reused", "seconds in tasks", ""), rows),
        tag("h3", "Parameters"),
        _facts(record["parameters"]),
        tag("h3", "Inputs"),
        note(share_shown(_LISTED, len(files), "input files", "run.json")),
        table(("file", "bytes", "SHA-256"), files[:_LISTED]),
        tag("h3", "Versions"),
        _facts(record["versions"]),
    )


REPORT = trivet.Reporter(
    name="report.html", help="The results and the run, on one page.", write=write_page
)
