"""No work is lost when a worker dies, a console fails, a disk is full or the command is ended."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import skecg
from skecg.cli.outputs import Outputs
from tests.helpers import simulated

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and resource limits")
# Each worker runs this when it opens a file that it has unpacked.
HOOK = """import os, sys, time
def hook(event, arguments):
    if event == "open" and str(arguments[0]).endswith("/fatal.edf") and "r" in str(arguments[1]):
        open("worker", "w").write(str(os.getpid()))
        {}
sys.addaudithook(hook)
"""


@pytest.fixture
def command(tmp_path):
    """Write some recordings, and run a command on them in a process of its own."""

    def command(verb, names, *words, before="", env=None, stdout=subprocess.PIPE):
        for name in names:
            plain = tmp_path / name.removesuffix(".gz")
            skecg.write(simulated(8).replace(aux=None, annotations=None), plain)
            if name.endswith(".gz"):
                (tmp_path / name).write_bytes(gzip.compress(plain.read_bytes()))
                plain.unlink()
        (tmp_path / "temp").mkdir()
        path = os.pathsep.join([str(tmp_path), str(Path(skecg.__file__).parents[1])])
        script = f"{before}\nfrom skecg.cli.main import app\napp()"
        return subprocess.run(
            [sys.executable, "-c", script, verb, *names, *words],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(tmp_path / "temp"), "PYTHONPATH": path} | (env or {}),
            stdout=stdout,
            stderr=subprocess.PIPE,
            encoding="latin-1",
            timeout=240,
        )

    return command


@linux
def test_a_killed_worker_costs_only_its_file(command, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(HOOK.format("os.kill(os.getpid(), 9)"))
    done = command("annotate", ["fatal.edf.gz", "a.edf", "b.edf"], "--n-jobs=2")
    assert done.returncode == 1 and "fatal.edf.gz: Its worker was lost" in done.stderr
    assert pd.read_csv(tmp_path / "findings.csv").recording.tolist() == ["a", "b"]
    assert not list((tmp_path / "temp").rglob("*.edf"))


@linux
def test_termination_leaves_no_signal_and_no_worker(command, tmp_path):
    hook = HOOK.format("os.kill(os.getppid(), 15); time.sleep(200)")
    (tmp_path / "sitecustomize.py").write_text(hook)
    done = command("annotate", ["fatal.edf.gz"], "--n-jobs=2")
    assert (done.returncode, done.stderr) == (143, "")
    assert not list((tmp_path / "temp").rglob("*.edf"))
    assert not Path("/proc", (tmp_path / "worker").read_text()).exists()


def test_a_console_with_few_letters_and_no_reliance_on_the_system_s_encoding(command, tmp_path):
    """Windows has a code page where other systems have UTF-8."""
    strict = "import warnings; warnings.filterwarnings('error', '', EncodingWarning, 'skecg')"
    env = {"PYTHONIOENCODING": "cp1252", "PYTHONWARNDEFAULTENCODING": "1"}
    done = command("annotate", ["Łódź.csv", "b.hea"], "--report=r.html", before=strict, env=env)
    assert done.returncode == 0, done.stderr
    assert "?ód?.csv -> " in done.stdout and "-----" in done.stdout
    assert pd.read_csv(tmp_path / "findings.csv").recording.tolist() == ["Łódź", "b"]


@linux
def test_no_console_and_a_name_in_another_encoding_cost_nothing(command, tmp_path):
    closed = "import os, sys; os.close(1); os.close(2); sys.stdout = sys.stderr = None"
    done = command("annotate", [os.fsdecode(b"caf\xe9.edf"), "b.edf"], before=closed)
    assert done.returncode == 0
    assert pd.read_csv(tmp_path / "findings.csv").recording.tolist() == ["caf?", "b"]


@linux
def test_a_closed_pipe_and_a_full_cache_of_compiled_code_cost_nothing(command, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    full = (
        "import errno, numba.core.caching as caching\n"
        "def refuse(*_): raise OSError(errno.ENOSPC, 'No space')\n"
        "caching.IndexDataCacheFile.save = refuse\n"
        "from skecg.dsp.qrs import local_peaks\n"
        "import numpy\n"
        "local_peaks(numpy.zeros(9, 'i2'), 1, 0)"  # for a type that no cache has
    )
    done = command("annotate", ["a.edf", "b.edf"], "--report=r.html", before=full, stdout=writing)
    os.close(writing)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "r.html").is_file() and len(pd.read_csv(tmp_path / "findings.csv")) == 2


@linux
@pytest.mark.parametrize(("name", "place"), [("a.hea", "a_clean.hea"), ("a.edf.gz", "temp")])
def test_a_full_disk_is_not_blamed_on_the_input(command, name, place):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    env = {"PYTHONDONTWRITEBYTECODE": "1"}
    done = command("clean", [name], "--denoiser=bandpass", before=full, env=env)
    assert done.returncode == 1 and f"{place}: File too large. Make room" in done.stderr


def test_outputs_are_checked_from_the_command_s_folder(tmp_path, monkeypatch):
    """A cluster's workers were started in another."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "old.csv").touch()
    outputs = Outputs([], force=False)
    monkeypatch.chdir(tmp_path / "out")
    outputs.check(Path("out/new.csv"))
    with pytest.raises(FileExistsError):
        outputs.check(Path("out/old.csv"))


def test_two_outputs_are_one_on_a_disk_that_ignores_capitals(tmp_path):
    outputs = Outputs([], force=True)
    outputs.claim(first := tmp_path / "p1.csv")
    first.touch()
    if not (second := tmp_path / "P1.csv").exists():
        second.hardlink_to(first)
    with pytest.raises(FileExistsError, match="another output"):
        outputs.claim(second)
