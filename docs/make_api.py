"""Write api.md from the docstrings: ``python docs/make_api.py``."""

import inspect
import re
from pathlib import Path

import skecg

INTRO = "# API reference\n\nAll that is public. `python docs/make_api.py` makes this page."
# Methods that all stages of a kind share are listed for one of them only.
SHARED = {"Denoiser", "NeuralDetector", "BeatSegmenter", "SignalStream", "BeatStream"}


def signature(name, value):
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(value).parameters.values()
        if p.name != "self"
    ]
    return name + str(inspect.Signature(parameters))


def markdown(value):
    """Turn a numpydoc docstring into Markdown."""
    summary, *sections = re.split(r"\n(\w+)\n-{4,}\n", inspect.cleandoc(value.__doc__ or ""))
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            body = f"```pycon\n{body.strip()}\n```"
        elif title != "Notes":
            entries = (
                re.split(r"\n", entry, maxsplit=1) + [""]
                for entry in re.split(r"\n(?=\S)", body.strip())
            )
            body = "\n".join(
                f"- `{head}` {' '.join(text.split())}".rstrip() for head, text, *_ in entries
            )
        parts.append(f"**{title}**\n\n{body.strip()}")
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(parts))


def members(cls):
    owners = cls.__mro__ if cls.__name__ in SHARED else [cls]
    found = {
        name: member
        for owner in owners[::-1]
        if owner.__module__.startswith("skecg")
        for name, member in vars(owner).items()
    }
    for name, member in found.items():
        if not name.startswith("_") and isinstance(member, property):
            yield f"#### `{cls.__name__}.{name}`\n\n{markdown(member)}"
        elif not name.startswith("_") and inspect.isroutine(member):
            call = signature(name, getattr(cls, name))
            yield f"#### `{cls.__name__}.{call}`\n\n{markdown(member)}"


def page():
    parts = [INTRO]
    for module in (skecg, skecg.datasets, skecg.metrics, skecg.plot):
        parts.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=str.lower):
            value = getattr(module, name)
            if callable(value):
                parts.append(f"### {name}\n\n`{signature(name, value)}`\n\n{markdown(value)}")
                parts += members(value) if inspect.isclass(value) else []
            elif isinstance(value, tuple):
                parts.append(f"### {name}\n\n{', '.join(value)}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
