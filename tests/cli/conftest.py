from pathlib import Path

import pytest

from oleoduc.output.figures import style


@pytest.fixture
def blank_figures(monkeypatch, tmp_path):
    """Commands that write to an empty folder, in this process, and draw nothing."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style.Drawing, "for_report", lambda drawing: drawing.path.write_bytes(b"figure") * b"x")
    monkeypatch.setattr(style.Drawing, "__call__", lambda drawing: drawing.path.write_bytes(b"figure"))
    monkeypatch.setattr(style, "save", lambda _, path: Path(path).write_bytes(b"figure"))
