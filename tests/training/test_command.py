"""`python -m training` runs from data to a bundle that skecg can use, at a tiny size."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
from numpy.testing import assert_allclose

import skecg
from skecg.network.weights import SHIPPED, open_weights
from tests.helpers import simulated
from training.records import DATABASES, NOISE_SAMPLES, TEST, TRAIN, TUNE

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.xdist_group("training")

RECIPE, ROOT = Path(__file__).with_name("tiny.toml"), Path(__file__).parents[2]
# It notes each file that is opened, in the forked processes too, and can be killed in mid-step.
COMMAND = """
import os, runpy, sys
log = os.open(os.environ["OPENED"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)
def note(event, args):
    if event == "open":
        os.write(log, f"{args[0]}\\n".encode())
    if event == "os.rename" and str(args[1]).endswith(os.environ.get("KILL_AT", "?")):
        os._exit(9)
sys.addaudithook(note)
runpy.run_module("training", run_name="__main__")
"""


@pytest.fixture(scope="module")
def made(data, tmp_path_factory):
    """Return the bundle, what the resumed command printed, and the files that were opened."""
    folder, opened = (tmp_path_factory.mktemp("run") / name for name in ("bundle", "opened"))
    command = [sys.executable, "-c", COMMAND, folder, "--recipe", RECIPE]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENED", str(opened))
        patch.setenv("KILL_AT", "second.onnx")
        assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 9
        patch.delenv("KILL_AT")
        printed = subprocess.check_output(command, cwd=ROOT, text=True)
    return folder, printed, [Path(line) for line in opened.read_text().splitlines()]


def test_a_killed_run_goes_on_from_its_checkpoint(made):
    assert made[1].split("\n")[0] == "second:"
    assert made[1].split("\n")[1].startswith("  done")


def test_every_loss_falls(made):
    files = open_weights(made[0]).manifest["files"]
    assert set(files) == set(open_weights().manifest["files"])
    for name in (name for name in files if name.endswith(".onnx")):
        losses = files[name]["losses"]
        assert np.mean(losses[-4:]) < np.mean(losses[:2]) - 0.02, name


def test_no_test_record_is_read(made, data):
    for database in DATABASES:
        read = {path.stem for path in made[2] if path.parent == data / database}
        assert not read & set(TEST.names(database)), database
        assert read & set(TRAIN.names(database)) or database == "afdb"
    assert not [path for path in made[2] if path.stem.startswith(("118e", "119e"))]


def test_skecg_runs_the_bundle(made):
    analysis = skecg.analyze(simulated(), weights=made[0])
    assert not analysis.quality.trust.equals(skecg.analyze(simulated()).quality.trust)
    beats = skecg.Beats.at(simulated(), simulated().annotations.positions)
    assert skecg.pretrained(weights=made[0]).predict_proba(beats).shape == (len(beats), 5)


def test_an_exported_network_computes_what_its_checkpoint_does(made):
    from training.signal_network.model import first_network

    model = first_network(tomllib.loads(RECIPE.read_text())["first"]["widths"])
    model.load_state_dict(torch.load(made[0] / "work" / "first.checkpoint")[1])
    channels = np.random.default_rng(0).normal(size=(1, 2, 896)).astype("f")
    found = open_weights(made[0]).run("first", channels=channels)
    for ours, theirs in zip(found, model(torch.tensor(channels)), strict=True):
        assert_allclose(ours, theirs.detach().numpy(), atol=0.02)  # It is in half precision.


def test_adapting_goes_on_from_the_shipped_bundle(data, tmp_path):
    hum = np.sin(np.arange(10_000) * 0.4) * np.random.default_rng(0).uniform(0.5, 1, 10_000)
    skecg.write(skecg.Recording(hum, 250), tmp_path / "noise.edf")
    options = ["--recipe", RECIPE, "--noise", tmp_path / "noise.edf"]
    subprocess.run(
        [sys.executable, "-m", "training", tmp_path / "own", *options], cwd=ROOT, check=True
    )
    own, shipped = open_weights(tmp_path / "own").checksums, open_weights().checksums
    assert {name for name in shipped if own[name] != shipped[name]} == {
        "first.onnx",
        "manifest.json",
    }
    cleaned = skecg.NeuralDenoiser(weights=tmp_path / "own").transform(simulated(snr_db=-3))
    assert skecg.metrics.snr(simulated(), cleaned) > 6


def test_no_other_files_and_no_other_run_are_written_over(made, tmp_path):
    from training.__main__ import main

    (tmp_path / "link").symlink_to(SHIPPED)
    (tmp_path / "changed.toml").write_text(RECIPE.read_text().replace("steps = 60", "steps = 61"))
    for folder, message in {
        SHIPPED: "inside the skecg package",
        tmp_path / "link": "inside the skecg package",
        tmp_path: "holds other files",
        made[0]: "another setting for '(first|scout)'",
    }.items():
        with pytest.raises(typer.BadParameter, match=message):
            main(folder, tmp_path / "changed.toml")


def test_what_ships_was_made_by_the_recipe_from_the_listed_records():
    manifest = json.loads((SHIPPED / "manifest.json").read_text())
    recipe = tomllib.loads((ROOT / "training" / "recipe.toml").read_text())
    assert manifest["recipe"] | {"adapt": recipe["adapt"]} == recipe
    assert manifest["records"]["train"] == {name: " ".join(TRAIN.names(name)) for name in DATABASES}


@pytest.mark.parametrize("database", DATABASES)
def test_no_record_is_in_two_parts(database):
    names = [name for part in (TRAIN, TUNE, TEST) for name in part.names(database)]
    assert len(names) == len(set(names))


def test_the_test_part_is_that_of_the_protocols(data):
    assert set(TEST.names("mitdb")) == {*skecg.datasets.DS2, "107", "217", "118", "119"}
    assert (
        TUNE.noise("em").n_times + TRAIN.noise("em").n_times == NOISE_SAMPLES["test"][0] == 325_000
    )
    rules = {
        "cinc2017": (4, 1),
        "cinc2015": (6, 1),
        "cudb": (6, 1),
        "chapman": (6, 1),
        "ludb": (10, 3),
    }
    for database, (divisor, remainder) in rules.items():
        for part in (TRAIN, TUNE, TEST):
            numbers = [int("".join(filter(str.isdigit, name))) for name in part.names(database)]
            assert {number % divisor == remainder for number in numbers} == {part is TEST}
    patients = skecg.datasets.load_ptbxl(TRAIN.names("ptbxl") + TUNE.names("ptbxl"))[0]
    assert all(int(strip.subject) % 6 != 1 for strip in patients)
