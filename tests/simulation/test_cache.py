"""The compile cache, and running without a compiler."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from enerweave.solvers.simulation import compiler

SCRIPT = """
import sys
from small_plants import store
import enerweave as ew
if "no-zig" in sys.argv:
    sys.modules["ziglang"] = None
for UA in (20, 30):
    result = ew.simulate(store(), stop="1 d", parameters={"tank.UA": UA}, fixed_step=60)
print(result.solver, len(result.events))
"""


def start(cache, *arguments, **environment):
    environment.update(ENERWEAVE_CACHE=str(cache), PYTHONPATH=str(Path(__file__).parents[1]))
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, *arguments],
        env={**os.environ, **environment},
        cwd=cache.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_two_processes_fill_the_cache_and_a_damaged_entry_is_rebuilt(tmp_path):
    cache = tmp_path / "cache"
    both = [start(cache), start(cache)]
    first, second = (process.communicate() for process in both)
    assert first == second and first[0].startswith("native") and not first[1]
    (entry,) = cache.iterdir()
    assert cache.stat().st_mode & 0o077 == 0
    whole = entry.read_bytes()
    entry.write_bytes(whole[:3000])
    assert start(cache).communicate() == first
    assert [entry.read_bytes() for entry in cache.iterdir()] == [whole]


def test_a_missing_compiler_falls_back_with_one_line(tmp_path):
    output, advice = start(tmp_path / "cache", "no-zig", CC="no-such-compiler").communicate()
    assert output.startswith("casadi")
    assert len(advice.splitlines()) == 1 and "enerweave[ziglang]" in advice


@pytest.mark.slow
def test_ziglang_serves_where_there_is_no_system_compiler(tmp_path):
    output, advice = start(tmp_path / "cache", CC="no-such-compiler").communicate()
    assert output.startswith("native") and not advice


def test_the_cache_is_bounded_and_can_be_cleared(tmp_path, monkeypatch):
    monkeypatch.setenv("ENERWEAVE_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "CACHE_BYTES", 50_000)
    (tmp_path / "notes.txt").write_text("not ours")
    for number in range(6):
        source = f'__attribute__((visibility("default"))) int value(void) {{ return {number}; }}'
        assert compiler.load(str(number), lambda source=source: source).value() == number
    sizes = [entry.stat().st_size for entry in compiler.entries(tmp_path)]
    assert 0 < sum(sizes) <= 50_000 and len(sizes) < 6
    assert compiler.clear_cache() == len(sizes)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    tmp_path.chmod(0o777)
    monkeypatch.setenv("ENERWEAVE_CACHE", str(tmp_path))
    assert compiler.cache_folder() != tmp_path
