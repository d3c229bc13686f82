import os
import subprocess
import sys

KERNEL = "from channels.support.compiled import kernel\n{}\n@kernel()\ndef {}():\n    return {}\n"


def answer(folder, **variables):
    command = [sys.executable, "-B", "-c", "import outer; print(outer.outer())"]
    env = {"PYTHONPATH": f"{folder}{os.pathsep}{os.pathsep.join(sys.path)}"} | variables
    return int(subprocess.check_output(command, env=env))


def test_a_change_to_a_called_kernel_in_another_file_is_compiled_in(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    for value in (1, 2):
        (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", value))
        assert answer(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == value
    assert len(list(tmp_path.glob("cache/*/*/outer*.nbi"))) == 2


def test_kernels_run_where_nothing_can_be_written(tmp_path):
    nowhere = "from channels.support import cache_folder as c\n"
    nowhere += "c._candidates = lambda: [c.Path('/proc/no')]"
    (tmp_path / "outer.py").write_text(KERNEL.format(nowhere, "outer", 3))
    assert answer(tmp_path) == 3 and not list(tmp_path.rglob("*.nbi"))
