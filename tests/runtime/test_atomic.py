import json
import os
import stat

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.runtime.atomic import replacing, write_text

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and pipes")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
@pytest.mark.parametrize("name", ["city.json", "city.npz"])
def test_a_rewritten_file_keeps_its_permissions(tmp_path, name, mode):
    path = tmp_path / name
    path.touch()
    path.chmod(mode)
    sdu_opt.write(sdu_opt.generate(5), path)
    assert (stat.S_IMODE(path.stat().st_mode), len(sdu_opt.read(path).cells)) == (mode, 5)
    assert list(tmp_path.iterdir()) == [path]


def test_a_new_file_gets_the_usual_permissions_and_a_private_one_is_never_exposed(tmp_path):
    usual, new = tmp_path / "usual", tmp_path / "new"
    usual.touch()
    write_text(new, "old")
    assert new.stat().st_mode == usual.stat().st_mode
    new.chmod(0o600)
    with pytest.raises(KeyError), replacing(new) as scratch:
        scratch.write_text("secret")
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600
        raise KeyError
    assert new.read_text() == "old"


def test_a_named_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "city.json")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    sdu_opt.write(sdu_opt.generate(3, 3, 1, 1), pipe)
    with os.fdopen(reader) as stream:
        assert json.load(stream)["k"] == 1
    assert pipe.is_fifo()


def test_a_folder_in_the_way_is_named(tmp_path):
    with pytest.raises(InputError, match=f"{tmp_path.name}: Is a directory"):
        write_text(tmp_path, "text")
