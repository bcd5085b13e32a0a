"""The benchmarks write their tables into the manual, and must harm nothing else there."""

import pytest

from benchmarks.tables import table, write_table

PAGE = "Before.\n\n<!-- measured: {} -->\n\n{}\n\nAfter.\n"
OLD, NEW = table(["a"], [[1], [2]]), table(["b", r"\1"], [[3, 4]])


def test_only_the_named_table_is_replaced(tmp_path):
    (tmp_path / "tables").mkdir()
    named, other = tmp_path / "tables" / "one.md", tmp_path / "two.md"
    named.write_text(PAGE.format("beats", OLD) + PAGE.format("beats again", OLD))
    other.write_text(PAGE.format("speed beats", OLD))
    write_table("beats", NEW, tmp_path)
    assert named.read_text() == PAGE.format("beats", NEW) + PAGE.format("beats again", OLD)
    assert other.read_text() == PAGE.format("speed beats", OLD)


@pytest.mark.parametrize("count", [0, 2])
def test_a_table_has_exactly_one_place(tmp_path, count):
    for number in range(count):
        (tmp_path / f"{number}.md").write_text(PAGE.format("beats", OLD))
    with pytest.raises(LookupError, match=f"has it {count} times"):
        write_table("beats", NEW, tmp_path)
