"""Each run is a process of its own, as the cache is there to carry machine code from one to the next."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import subprocess, sys
import numba
from dsp.kernel import entry, kernel
from dsp.linking import compile_apart, promise
from dsp.state import State, as_array

class Tally(State):
    total: int

@kernel
def doubled(value):
    return 2 * value

@kernel
def add_twice(tally, value):
    tally.total += doubled(value)

@entry
def count(tallies):
    add_twice(tallies[0], doubled(5))
    return tallies[0].total

tallies = as_array(Tally.new())
calls = [(add_twice, (numba.typeof(tallies).dtype, numba.int64))]
if sys.argv[1] == "helper":
    sys.stdout.buffer.write(compile_apart(calls))
    sys.exit()
if sys.argv[1] == "helped":
    promise(calls, lambda: subprocess.check_output([sys.executable, __file__, "helper"]))
elif sys.argv[1] == "let down":
    promise(calls, lambda: None)
print(count(tallies), "numba.np.linalg" in sys.modules)
"""


@pytest.mark.parametrize("first_run", ["helped", "let down"])
def test_kernels_compiled_apart_are_cached_with_the_entry_and_load_without_the_compiler(tmp_path, first_run):
    script = tmp_path / "tally.py"
    script.write_text(PROGRAM)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [
        subprocess.check_output([sys.executable, script, run], env=environment, text=True)
        for run in (first_run, "alone")
    ]
    assert printed == ["20 True\n", "20 False\n"]
