"""What depends on the version of calamine, or on a workbook's styles."""

import pytest

from support.tables import close_to, ods, reader

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning")

IN_THOUSANDS = (
    '<number:number-style style:name="N1"><number:number number:display-factor="1000"/></number:number-style>'
    '<style:style style:name="km" style:data-style-name="N1"/>'
    '<style:style style:name="bold" style:parent-style-name="km"/>'
)


@pytest.fixture
def read(tmp_path, monkeypatch, assert_french):
    monkeypatch.chdir(tmp_path)
    return reader(tmp_path, assert_french)


def test_an_ods_file_with_no_merged_cell(read):
    data = ods(["PK (km)", "Z (m)"], [(0, ""), (120, "120")], [(4.8, "4.8"), (80, "80")])
    assert read(data) == close_to([(0, 120), (4800, 80)])


@pytest.mark.parametrize(("of_cell", "of_column"), [("km", ""), ("bold", ""), ("", "km")])
def test_an_ods_format_that_divides_by_a_thousand(read, of_cell, of_column):
    """The elevation's "1.200" is only grouped."""

    def post(metres):
        value = f'table:style-name="{of_cell}" office:value-type="float" office:value="{metres}"'
        return f"<table:table-cell {value}><text:p>{metres / 1000:.3f} km</text:p></table:table-cell>"

    rows = ["PK", "Z (m)"], [post(0), (1200, "1.200")], [post(4800), (80, "80")]
    columns = f'<table:table-column table:default-cell-style-name="{of_column}"/><table:table-column/>'
    assert read(ods(*rows, styles=IN_THOUSANDS, columns=columns)) == close_to([(0, 1200), (4800, 80)])
