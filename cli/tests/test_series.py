"""A file of one column is a series."""

import re

import pytest
from support import fill, refusal

GAP = re.compile(r"<([^<>|]*)\|([^<>]*)>")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "arguments", "said"),
    [
        ("510\n520\n<NA|530>\n540\n550\n560", [], "6 rows and 1 column"),
        ("level\n510\n520\n<|530>\n<|540>\n550\n560\n570\n\n", [], "header on line 1"),
        ("level\n<|510>\n520\n530\n540\n550\n560\n", [], "6 rows"),
        ('level\n510\n520\n530\n540\n550\n<""|"560">\n', [], "6 rows"),
        ("The east tank\n\nlevel\n510\n520\n<|530>\n540\n550\n\nEnd\n", [], "line 3"),
        ("level\n510\n520\n<|530>\n540\n550\n", ["--columns=level"], "5 rows"),
        ("level\n510\n520\n<|530>\n540\n550\n", ["--header=1"], "header on line 1"),
        ("level\n1,5\n2,5\n<|3,5>\n4,5\n5,5\n", ["--separator=;"], "decimal commas"),
        ("10\n\n20\n\n<?|30>\n\n40\n\n50\n", ["--keep-empty-rows"], "5 rows"),
    ],
)
def test_only_the_gaps_of_one_column_change(text, arguments, said, end):
    """<NA|9> is a gap that is marked NA, and must come back as 9."""
    text = text.replace("\n", end)
    output, report = fill(GAP.sub(r"\1", text), "--round", *arguments)
    assert output == GAP.sub(r"\2", text)
    assert said in report and "warning" not in report


def test_errors_keep_their_lines(tmp_path):
    fill("level\n51\n54\n\n58\n62\n63\n", "--errors", tmp_path / "errors.csv")
    lines = (tmp_path / "errors.csv").read_text().splitlines()
    assert lines[:3] + lines[4:] == ["level", "", "", "", "", ""]
    assert 0.3 < float(lines[3]) < 5


def test_an_unknown_separator_is_not_taken_for_one_column():
    assert "--separator" in refusal("a:b\n1:2\n3:\n")
