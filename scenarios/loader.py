"""Finding scenario files, and turning what is wrong with one into a single message."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..measurement.disk import read_text
from ..measurement.errors import InputError, suggestion
from .schema import Scenario


def bundled() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.toml"))}


def load_scenario(source: str | PathLike[str]) -> Scenario:
    """Load a TOML file, or a bundled scenario by its name."""
    name, path = str(source), Path(source)
    if not path.is_file():
        if name not in bundled():
            hint = "" if path.suffix else f" {suggestion(name, bundled())}"
            raise InputError(f"{name}: there is no such file or bundled scenario.{hint}")
        path = bundled()[name]
    try:
        tables = tomllib.loads(read_text(path, words_matter=True))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: not valid TOML: {error}.") from None
    return validated(tables, name, path.parent)


def validated(tables: dict[str, Any], name: str, folder: Path) -> Scenario:
    """A scenario from the tables of a file called `name`, whose paths are relative to `folder`."""
    try:
        return Scenario.model_validate(tables, context={"name": name, "folder": folder})
    except ValidationError as failure:
        error = failure.errors()[0]
        parts = [name, _place(error["loc"]), _cause(error)]
        message = ": ".join(filter(None, parts))
        raise InputError(message if message.endswith((".", "?")) else message + ".") from None


def _place(location: tuple[int | str, ...]) -> str:
    """Such as "plate 2, size 1", counting from one."""
    if location and location[0] in ("aut", "reference", "probe"):
        location = location[:1] + location[2:]  # pydantic puts the antenna's type second
    elif location and location[0] == "object":
        location = location[:2] + location[3:]
    return "".join(f" {part + 1}" if isinstance(part, int) else f", {part}" for part in location).removeprefix(", ")


def _cause(error: Any) -> str:
    context = error.get("ctx", {})
    match error["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing"
        case "union_tag_not_found":
            return "needs a type"
        case "union_tag_invalid":
            choices = context["expected_tags"].replace("'", "").split(", ")
            return f"unknown type '{context['tag']}'. {suggestion(context['tag'], choices)}"
        case "model_type" | "model_attributes_type":
            return "must be a table"
        case "tuple_type" if len(error["loc"]) == 1:
            return f"must be a list of tables, each headed [[{error['loc'][0]}]]"
        case _:
            return f"{error['msg'].removeprefix('Input ').replace('tuple', 'list')}, not {error['input']!r}"
