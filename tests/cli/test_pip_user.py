"""One who installed a wheel has the examples, and is sent to no file of the repository."""

import re
import tomllib
from pathlib import Path

import pytest

import oleoduc
from support.catalogue import SOURCE, extracted
from validation.problems import ROOT

IN_A_CLONE_ONLY = re.compile(r"\b(docs|cases|tests|benchmarks|validation|src)/\w|\w\.md\b|in a clone")


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "cases").iterdir() if path.is_dir()))
def test_an_example_stands_alone_and_is_the_shipped_case(command, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert command("init", "--example", name)[0] == 0
    for shipped in (ROOT / "cases" / name).glob("*.toml"):
        if "lines" in tomllib.loads(shipped.read_text(encoding="utf-8")):
            assert oleoduc.load_case(Path(name, shipped.name))._raw == oleoduc.load_case(shipped)._raw
    for readme in Path(name).glob("*.md"):
        assert not re.search(r"cases/|\.\./", readme.read_text(encoding="utf-8"))


def test_an_example_replaces_nothing_and_an_unknown_one_lists_the_others(command, tmp_path):
    (tmp_path / "profile.csv").write_text("mine")
    status, _, error = command("init", tmp_path, "--example", "ob1")
    assert (status, "is already there" in error) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    for arguments in ([], ["--example", "../docs"]):
        status, _, error = command("init", *arguments)
        assert (status, "ob1, ob1_og1" in error) == (2, True)


def test_no_message_points_at_a_file_of_the_repository():
    texts = [str(entry.id) for entry in extracted()]
    for file in (*SOURCE.glob("case/template*.toml"), *ROOT.glob("cases/*/*.toml")):
        texts += file.read_text(encoding="utf-8").replace("README.md", "").splitlines()  # which `init` copies too
    assert [text for text in texts if IN_A_CLONE_ONLY.search(text)] == []
