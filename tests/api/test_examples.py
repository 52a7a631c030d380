from importlib.resources import files
from pathlib import Path

import pytest

import reldd


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_examples_together_are_all_the_packaged_files_each_once(tmp_path):
    names, folder = ("backbone", "feeder", "water", "contacts", "timetable"), tmp_path / "not" / "yet"
    copied = [path.relative_to(folder) for name in names for path in reldd.copy_example(name, folder)]
    assert contents(folder) == contents(Path(str(files("reldd") / "data")))
    assert sorted(copied) == sorted(contents(folder))


def test_a_file_that_was_edited_is_kept_and_a_missing_one_comes_back(tmp_path):
    edited, missing, _ = reldd.copy_example("water", tmp_path)
    edited.write_text("mine")
    missing.unlink()
    with pytest.warns(reldd.InputWarning, match="is not the example's, and was kept") as notes:
        reldd.copy_example("water", tmp_path)
    assert (len(notes), edited.read_text(), missing.exists()) == (1, "mine", True)


def test_a_wrong_name_or_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for name, folder, cause in [
        ("back", tmp_path, "choose from backbone, feeder"),
        ("water", tmp_path / "file", "give another folder"),
        ("water", 7, "the path is 7"),
    ]:
        with pytest.raises(reldd.InputError, match=cause):
            reldd.copy_example(name, folder)
    assert contents(tmp_path) == {Path("file"): b""}
