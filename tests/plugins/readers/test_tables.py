"""Tables of every kind, as people and spreadsheets save them."""

import gzip
import io
import re
import zipfile

import openpyxl
import pytest

import trivet
from support import write
from trivet.data import Ids, Texts
from trivet.notes import collecting
from trivet_plugins.readers.labels import LabelParams, read_labels
from trivet_plugins.readers.objects import ObjectParams, read_plain_objects
from trivet_plugins.readers.structures import ParseParams, parse_record, records_in

IDS = ["0012", "1E10", "Café, noir", "-x"]


def molecules(path):
    return [(each.title, "".join(each.labels)) for each in structures(path)]


def structures(path):
    records = records_in(trivet.Source.model_validate(path).open(), None)
    return [parse_record(record, ParseParams(coordinates="none")) for record in records]


def network(path):
    (graph,) = structures(path)
    ends = ((graph.names[a], graph.names[b]) for a, b in graph.edges)
    return [(*pair, label) for pair, label in zip(ends, graph.edge_labels, strict=True)]


def labels(path, ids=IDS):
    found = read_labels([Ids(first=0, ids=Texts.of(ids))], LabelParams(path=path, folds=2))
    return [found.classes[code] if code >= 0 else None for code in found.targets]


def objects(path, metric="euclidean"):
    return [
        pair
        for part in read_plain_objects(ObjectParams(path=path, metric=metric))
        for pair in zip(part.ids, (part.strings or part.vectors).tolist(), strict=True)
    ]


def words(path):
    return objects(path, "levenshtein")


def noting(reader, *arguments):
    """What was read, and all that the user is told."""
    with collecting(notes := []):
        return reader(*arguments), "\n".join(map(str, notes))


def columns(header, *values):
    return [header, *map(list, zip(IDS, *values, strict=True))]


TABLES = {
    molecules: (
        columns(["id", "smiles"], ["C", "N", "CO", "CN"]),
        list(zip(IDS, ["C", "N", "CO", "CN"], strict=True)),
    ),
    labels: (columns(["id", "label"], ["no", "no", 1, 1]), ["no", "no", "1", "1"]),
    words: (columns(["id", "word"], "abcd"), list(zip(IDS, "abcd", strict=True))),
    objects: (
        columns(["id", "x", "y"], [1.5, 2, -3, 4], [0, 1e-3, 0, 0]),
        list(zip(IDS, [[1.5, 0], [2, 1e-3], [-3, 0], [4, 0]], strict=True)),
    ),
    network: (
        [["source", "target", "weight"], ["0012", "1E10", 1.5], ["1E10", "Café", 2]],
        [("0012", "1E10", "1.5"), ("1E10", "Café", "2")],
    ),
}


def text(rows, delimiter=",", point=".", quote_all=False):
    def cell(value):
        value = str(value).replace(".", point)
        return f'"{value}"' if quote_all or delimiter.strip() in value else value

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def titled(rows):
    header = [f" {name.upper()} " for name in rows[0]]
    return [["Screen of May"], ["Rows", 4] if len(header) > 2 else [], header, *rows[1:], [""] * 3]


SAVINGS = {
    "plain.csv": text,
    "QUOTED.CSV": lambda rows: text(rows, quote_all=True),
    "spaced.csv": lambda rows: text(rows, ", ").rstrip(),
    "german.csv": lambda rows: ("sep=;\n" + text(rows, ";", ",")).encode("utf-8-sig"),
    "titled.csv": lambda rows: text(titled(rows)).replace("\n", "\r\r"),
    "unicode.tsv": lambda rows: text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "mac.csv": lambda rows: text(rows).replace("é", "e\u0301"),
    "bars.csv.gz": lambda rows: gzip.compress(text(rows, "|").encode()),
    "as-text.csv": lambda rows: text(rows).replace("0012", '="0012"').replace("-x", "'-x"),
    "plain.xlsx": workbook,
    "offset.xlsx": lambda rows: workbook([[None, *row] for row in titled(rows)]),
}


@pytest.mark.parametrize("name", SAVINGS)
@pytest.mark.parametrize("reader", TABLES)
def test_every_table_reads_alike_however_it_was_saved(reader, name):
    rows, expected = TABLES[reader]
    assert noting(reader, write(name, SAVINGS[name](rows))) == (expected, "")


def test_a_workbook_is_read_as_it_is_shown(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["Notes"]], [["id", "smiles"], [12, "C"]])))
    book["Sheet2"]["A2"].number_format = "0000"
    book["Sheet2"].append([7.0, "N"])
    book.save("whole.xlsx")
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("a.xlsx", "w") as understated:
        for name in whole.namelist():
            understated.writestr(name, whole.read(name).replace(b'ref="A1:B3"', b'ref="A1:B2"'))
    reading = read("a.xlsx", coordinates="none")
    assert reading.ids == ["0012", "7"]
    assert reading.record["warnings"][0]["where"] == ["a.xlsx, sheet 'Sheet2'"]


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "Бензол"), ("gbk", "苯酚"), ("cp932", "ベンゼン")]
)
def test_a_code_page_is_never_guessed_in_silence(read, encoding, word):
    content = f"C {word}\nN {word}\n"
    reading = read(write("a.smi", content.encode(encoding)), coordinates="none")
    (warning,) = reading.record["warnings"]
    assert "save it as UTF-8" in warning["message"]
    assert warning["count"] == 1
    assert warning["where"][0].startswith("a.smi: 'C ")
    for unicode in ("utf-8", "utf-16-le", "utf-16-be"):
        path = write("a.smi", content.encode(unicode))
        assert noting(molecules, path) == ([(word, "C"), (word, "N")], "")


@pytest.mark.parametrize(
    "content",
    [
        "label,,\nscore,PDB,label\n1,a,x\n2,b,x\n3,c,y\n4,d,y\n",
        "id label\na x\nb x\nc y\nd y\n",
        '"","label"\n"a","x"\n"b","x"\n"c","y"\n"d","y"\n',
        "n,label\na,1,x\nb,2,x\nc,3,y\nd,4,y\n",
        'id,label,note\na,x,"two\n\nlines"\nb,x\nc,y\nd,y\n',
    ],
)
def test_labels_find_their_ids(content):
    assert noting(labels, write("l.csv", content), "abcd") == (list("xxyy"), "")


@pytest.mark.parametrize(
    ("reader", "content", "told"),
    [
        (labels, "id,label\n12,a\n1E10,a\n-x,b\n", "1, such as '12' .* the input has '0012'"),
        (labels, "id,label\n0012,a\n1E10,A\n-x,b\n", "'A' and 'a' count as two classes"),
        (labels, "id,label\n0012,NA\n1E10,b\n", "'NA' counts as a class"),
        (objects, "a,1\nb,2\nTotal,3\n", "'Total', is read as an object"),
        (objects, "".join(f"{n},0.5\n" for n in range(1, 7)), "first column counts the rows"),
        (objects, "id,x\n#1,1\nb,2\n", "line 2: a line that starts with # is a comment"),
        (network, "node1,node2\nnode2,node3\n", "read as an edge"),
    ],
)
def test_doubts_are_told(reader, content, told):
    assert re.search(told, noting(reader, write("t.csv", content))[1])


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (labels, "id,label\n12,a\n", "the table has '12' where the input has '0012'"),
        (labels, "id,label\n0012,a\n1E10,a,b\n", "more cells than the header, on line 3"),
        (labels, 'id,label\n0012,"a\n1E10,b\n-x,"c\n', "line 2 is not valid CSV"),
        (labels, "id,class\n0012,a\n", "but has id, class; set label_column"),
        (labels, "", "but has none"),
        (labels, workbook([["id", "label"]])[:-30], "cut short"),
        (labels, b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx or CSV"),
        (
            molecules,
            "smiles,name\nC,a\nClCCCl,1,2-dichloroethane\n",
            "more cells than the header, on line 3",
        ),
        (objects, "#DIV/0!,1\n2,3\n", "line 1, column 1 is '#DIV/0!'"),
        (objects, "1,5;1.234\n2;3\n", "1.234, among numbers with decimal commas"),
        (network, "from;to;weight\na;b;1.200,5\n", "may set off thousands"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(reader, content, message):
    with pytest.raises((trivet.InputError, ValueError), match=message):
        reader(write("t.csv", content))


def test_padded_numbers_in_the_first_column_are_ids():
    assert objects(write("v.txt", "0012 1 2\n0013 3 4\n")) == [("0012", [1, 2]), ("0013", [3, 4])]


@pytest.mark.parametrize(
    "content", ["u v w\n1,2-diol b 1\nb c 2\n", "sp|A b 1\nb\tc 2\n", "sp|A b {'weight': 1}\nb c 2"]
)
def test_delimiters_in_the_names_of_nodes(content):
    first, second = network(write("g.edgelist", content))
    assert first in (("1,2-diol", "b", "1"), ("sp|A", "b", "1"))
    assert second == ("b", "c", "2")


def test_stray_files_are_not_taken_for_words():
    write("d/a.fasta", ">a\nMK\n")
    for stray in ("README.txt", "notes.txt", "plot.png", "~$a.xlsx", "Thumbs.db"):
        write(f"d/{stray}", "some words")
    found, told = noting(words, "d")
    assert found == [("a", "MK")]
    assert re.findall(r"(\S+): it is taken for a stray", told) == [
        "README.txt",
        "notes.txt",
        "plot.png",
    ]


def test_columns_in_another_order_are_refused():
    write("d/a.csv", "id,mass,charge\na,1,2\n")
    write("d/b.csv", "Charge,id,Mass\n2,b,1\n")
    with pytest.raises(trivet.InputError, match=r"'mass' in a\.csv, but 'charge' in b\.csv"):
        objects("d")
    with pytest.raises(trivet.InputError, match="'mass' in database, but 'charge' in query"):
        trivet.run("search-metric", database="d/a.csv", query="d/b.csv", jobs=1)


@pytest.mark.parametrize(
    ("content", "warns"),
    [
        ("a b (3)\nb c (4)\n", True),
        ("a b 30%\nb c 5%\n", True),
        ("from,to,length\na,b,3 km\nb,c,4 km\n", True),
        ("from,to,label\na,b,3 km\nb,c,binds\n", False),
        ("from,to,weight\na,b,1e-9\nb,c,\n", False),
    ],
)
def test_weights_that_are_no_numbers_draw_a_warning(content, warns):
    assert ("counts as a label" in noting(network, write("g.edgelist", content))[1]) == warns
