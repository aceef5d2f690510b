"""A classification's confusion matrix."""

import json

import trivet
from trivet.data import Document
from trivet_plugins.reporters.pages.markup import clipped, note, section, share_shown, tag

_CLASSES = 60


@trivet.stage("page.confusion", version=1)
def confusion_page(metrics: Document) -> Document:
    """For `report.html`: the confusion matrix of metrics.json."""
    facts = json.loads(metrics.data.tobytes())
    classes, matrix = facts["classes"], facts["confusion_matrix"]
    shown = sorted(sorted(range(len(classes)), key=lambda each: -sum(matrix[each]))[:_CLASSES])
    names = [clipped(classes[each], 30) for each in shown]
    rows = [tag("tr", *(tag("th", name) for name in ("", *names, "no opinion", "recall")))]
    for name, truth in zip(names, shown, strict=True):
        counts, cells = matrix[truth], []
        for predicted in (*shown, len(classes)):
            color = "31 111 178" if predicted == truth else "204 60 60"
            shade = f"background:rgb({color}/{0.6 * (counts[predicted] / sum(counts)) ** 0.5:.2f})"
            cells.append(tag("td", counts[predicted] or "", style=shade))
        rows.append(
            tag("tr", tag("th", name), *cells, tag("td", f"{counts[truth] / sum(counts):.0%}"))
        )
    about = (
        f"{facts['structures']:,} structures in {facts['folds']} folds: accuracy "
        f"{facts['accuracy']:.1%}, macro recall {facts['macro_recall']:.1%}. "
        "A row is a true class, and a column a prediction. "
    ) + share_shown(len(shown), len(classes), "classes", "metrics.json")
    matrix = tag("div", tag("table", *rows, class_="confusion"), class_="scroll")
    return Document.of(section("Confusion matrix", note(about), matrix))
