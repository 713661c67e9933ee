"""Make a bundle of networks: ``python -m training FOLDER``."""

import json
import os
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import skecg
from skecg.network.weights import open_weights
from training.manifest import write_manifest
from training.run import Run, write_json
from training.steps import STEPS, do_step

RECIPE = Path(__file__).with_name("recipe.toml")
_LEAST_NOISE_S = 30


def main(
    folder: Annotated[Path, typer.Argument(help="Where to write the bundle.")],
    recipe: Annotated[Path, typer.Option(help="The sizes, steps and rates.")] = RECIPE,
    noise: Annotated[
        list[Path] | None,
        typer.Option(help="Adapt the shipped bundle to this file of artifact. Repeat it for more."),
    ] = None,
) -> None:
    """Train every network from random weights, fit the thresholds, and write a manifest.

    The databases are read from $SKECG_DATA, and downloaded if they are missing. To go on after an
    interruption, give the same command again.
    """
    settings = tomllib.loads(recipe.read_text("utf-8"))
    adaptation = settings.pop("adapt")
    run = Run(folder.expanduser(), settings)
    if noise:
        run.start, run.noise = open_weights(), [_read_noise(path) for path in noise]
        run.recipe = _adapted(
            run.start.manifest["recipe"], adaptation, settings["share"], run.noise
        )
    _prepare(run)
    for step in STEPS:
        if not noise or step in adaptation:
            do_step(run, step)
    write_manifest(run)
    print(f"The bundle is whole. Pass weights={str(folder)!r}, and delete {run.work} if you wish.")


def _read_noise(path: Path) -> skecg.Recording:
    try:
        recording = skecg.read(path)
    except (OSError, ValueError) as error:
        raise typer.BadParameter(str(error), param_hint="--noise") from error
    if recording.duration_s < _LEAST_NOISE_S:
        raise typer.BadParameter(
            f"{path} lasts {recording.duration_s:g} s. Record at least {_LEAST_NOISE_S} s of "
            "artifact, and better some minutes.",
            param_hint="--noise",
        )
    return recording


def _adapted(
    recipe: dict[str, Any], changes: dict[str, Any], share: float, noise: list[skecg.Recording]
) -> dict[str, Any]:
    """Return the recipe that made a bundle, with the changes for going on from it."""
    steps = {step: recipe[step] | settings for step, settings in changes.items()}
    return recipe | steps | {"share": share, "noise_s": [each.duration_s for each in noise]}


def _prepare(run: Run) -> None:
    """Refuse, before hours are spent, a folder that skecg reads or that holds another run."""
    if run.folder.resolve().is_relative_to(Path(skecg.__file__).resolve().parent):
        raise typer.BadParameter(f"{run.folder} is inside the skecg package. Write elsewhere.")
    if run.folder.is_file() or (not run.work.is_dir() and any(run.folder.glob("*"))):
        raise typer.BadParameter(f"{run.folder} holds other files. Name a new or empty folder.")
    path = run.work / "recipe.json"
    before = json.loads(path.read_text("utf-8")) if path.exists() else run.recipe
    for name in {*before, *run.recipe}:
        has_begun = any(run.work.glob(f"{name}.*")) or name in ("seed", "share", "noise_s")
        if has_begun and before.get(name) != run.recipe.get(name):
            raise typer.BadParameter(
                f"{run.folder} was begun with another setting for {name!r}. Go on with the same "
                "recipe and noise, or name a new folder."
            )
    try:
        run.work.mkdir(parents=True, exist_ok=True)
        write_json(path, run.recipe)
    except OSError as error:
        raise typer.BadParameter(f"Cannot write into {run.folder}: {error}") from error


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"  # Each of the two processes keeps to one core.
    skecg.configure_cache(memory_mb=0)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(main)
    app()
