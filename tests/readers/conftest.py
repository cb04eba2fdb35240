import openpyxl
import pytest

from opt_model.errors import InputError
from opt_model.readers import FileOptions, read_series


@pytest.fixture
def write(tmp_path):
    """Save text or bytes. A ¦ ends a line, so that a small file fits on one."""

    def save(content, name="input.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(
            content if isinstance(content, bytes) else content.replace("¦", "\n").encode(encoding)
        )
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "input.xlsx")
        return tmp_path / "input.xlsx"

    return save


@pytest.fixture
def series(write):
    """Read a series from text, with the keys that a scenario would give."""

    def read(content, *, quantity="flow", column=None, unit=None, **options):
        return read_series(
            write(content), quantity=quantity, column=column, unit=unit, options=FileOptions(**options)
        )

    return read


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **keys):
        with pytest.raises(InputError) as caught:
            function(*arguments, **keys)
        return str(caught.value)

    return message
