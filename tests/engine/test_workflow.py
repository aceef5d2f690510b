"""Reading and checking workflows."""

import json

import jsonschema
import pytest
import yaml

import trivet
from support import ROOT, TOY_PLUGIN, TOY_WORKFLOW, cli, toy_calls, write

TOY_TEXT = TOY_WORKFLOW.read_text()


def run(text, **params):
    return trivet.run(write("w.yaml", text), plugins=[TOY_PLUGIN], jobs=1, **params)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("toy.scale", "toy.scal", "7: unknown stage 'toy.scal'; did you mean 'toy.scale'?"),
        ("{numbers: scaled}", "{numbers: scald}", "8: unknown stage 'scald'; did you mean 'scaled'"),
        ("{numbers: scaled}", "{number: scaled}", "8: for toy.total, unknown input 'number'; did"),
        ("{numbers: scaled}", "{}", "8: toy.total needs the input 'numbers'; add it under `in`"),
        ("{numbers: scaled}", "{numbers: scaled.x}", "8: for scaled, unknown output 'x'"),
        ("{numbers: numbers}", "{numbers: total}", "7: the stages scaled -> total -> scaled form a"),
        ("outputs:", "  t: {use: toy.total, in: {numbers: total}}\noutputs:", "9: the input 'numbers' of toy.total takes Numbers, but total gives Table"),
        ("$factor", "$factr", "7: unknown parameter 'factr'; did you mean 'factor'?"),
        ("{factor: $factor}", "{factr: 1}", "7: for toy.scale, unknown parameter 'factr'"),
        ("$factor", "many", "7: `factor` must be a whole number, got many"),
        ("default: 2", "default: 2.5", "4: `factor` must be a whole number, got 2.5"),
        ("default: 4", "default: no", "2: `shards` must be a whole number, got no"),
        ("type: int, default: 4", "type: integer", "2: unknown type 'integer'"),
        ("{default: 2}", "2", "4: write the parameter as `factor: {default: 2}`"),
        ("toy.scale,", "toy.scale, time_limit: 0,", "7: `time_limit` must be a positive number"),
        ("outputs:", "output:", "9: in the workflow, unknown key 'output'; did you mean 'outputs'"),
        ("total.csv: total", "../total.csv: total", "10: '../total.csv' cannot be an output"),
        ("total.csv: total", "total.csv: scaled", "10: scaled gives Numbers, which cannot become"),
        ("  size:", "  shards:", "3: 'shards' is already set on line 2"),
        ("  size:", "\tsize:", "3: not valid YAML: .*indent with spaces"),
        ("$factor", "!!python/name:os.getcwd ''", "7: the tag .* is not allowed"),
        ("$factor", "[" * 40 + "]" * 40, "7: nested more than 32 deep"),
        ("$factor", "&a [*a]", r"7: \*a names no earlier anchor"),
    ],
)  # fmt: skip
def test_mistake_is_named_with_its_line_before_anything_runs(old, new, message):
    with pytest.raises(trivet.InputError, match=f"^w.yaml:{message.replace('?', '.')}"):
        run(TOY_TEXT.replace(old, new))
    assert not toy_calls()


def test_limits_on_size_and_aliases():
    laughs = "a0: &a0 [x, x]\n" + "".join(
        f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25)
    )
    with pytest.raises(trivet.InputError, match="aliases counted in full"):
        run(laughs)
    with pytest.raises(trivet.InputError, match="over 1 MB"):
        run(TOY_TEXT + "#" * 2**20)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_anchors_and_merges(encoding):
    text = "help: Größe\n" + TOY_TEXT.replace("size: {type: int,", "size: {<<: *int,").replace(
        "shards: {type", "shards: &int {type"
    )
    result = run(text.replace("\n", "\r\n").encode(encoding))
    assert result.table("total.csv").to_dict() == {"total": [132]}
    assert result.record["parameters"] == {"shards": 4, "size": 3, "factor": 2}


SWITCHED = """
params:
  how: {choices: [plain, scaled, "no"]}
  end: {choices: [toy.total, toy.shrink]}
stages:
  numbers: {use: toy.count}
  scaled: {use: toy.scale, in: {numbers: numbers}}
  halved:
    switch: $how
    cases:
      plain: {use: toy.halve, in: {numbers: numbers}}
      scaled: {use: toy.halve, in: {numbers: scaled}}
      no: null
  total: {use: $end, in: {numbers: halved}}
outputs: {total.csv: total}
"""


def test_parameters_choose_stages():
    assert run(SWITCHED).table("total.csv").to_dict() == {"total": [30]}
    assert not toy_calls()
    assert run(SWITCHED, how="scaled").table("total.csv").to_dict() == {"total": [66]}
    assert run(SWITCHED, end="toy.shrink").table("total.csv").to_dict() == {"total": [4]}
    assert run(SWITCHED, how="no").outputs == ["report.html"]


def test_choices_that_are_not_taken_are_checked_too():
    with pytest.raises(trivet.InputError, match="takes Numbers, but halved gives Table"):
        run(SWITCHED.replace("scaled: {use: toy.halve", "scaled: {use: toy.total"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "needs the parameter 'input'"),
        (["input=sample:egfr", "tolerance=-1"], "`tolerance` must be greater than 0, got -1"),
        (["input=sample:egfr", "tolerance=nan"], "`tolerance` must be a finite number"),
        (["input=sample:egfr", "min_support=0.05"], "such as 5%, got 0.05"),
        (["input=sample:egfr", "mutation=1"], "did you mean 'mutations'?"),
        (["input=sample:egrf"], "did you mean 'egfr'?"),
        (["input=absent.sdf"], "absent.sdf, which does not exist"),
        (["a.sdf"], "write input=a.sdf"),
    ],
)
def test_bad_parameters_exit_with_2(arguments, message):
    assert message in cli("run", "find-motifs", *arguments, status=2).stderr


def test_schema_accepts_real_workflows_and_refuses_mistakes():
    schema = json.loads(cli("schema", "--plugin", TOY_PLUGIN).stdout)
    for path in [TOY_WORKFLOW, *(ROOT / "workflows").glob("*.yaml")]:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    for old, new in [("toy.scale", "toy.scal"), ("{factor: $", "{factr: $"), ("outputs", "output")]:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(yaml.safe_load(TOY_TEXT.replace(old, new)), schema)
