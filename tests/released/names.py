"""Every public name, one a line. Print them with: python -m tests.released.names"""

import inspect
import tempfile
from typing import get_args

import typer.main
from pydantic import BaseModel

import ingest
import models
import monitor
from models import formulas
from monitor.api.app import create_app
from monitor.cli import app
from monitor.store import Database


def _commands(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"command {path} {flag}" for flag in parameter.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _routes():
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/names.db")
        described = create_app(database, with_dashboard=False).openapi()
        database.close()
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield f"route {method} {path}"
            yield from (f"route {method} {path} {each['name']}" for each in operation.get("parameters", ()))
    for name, schema in described["components"]["schemas"].items():
        yield from (f"json {name}.{field}" for field in schema.get("properties", ()))


def _fields(annotation, path):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"{path}.{field.alias or name}"
            yield from _fields(field.annotation, f"{path}.{field.alias or name}")
    for inner in get_args(annotation):
        yield from [f"{path} = {inner}"] if isinstance(inner, str) else _fields(inner, path)


def _signature(function, path):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {position}"
        yield f"{path} takes {parameter.name}{place}"


def _python(thing, path):
    yield path
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        yield from _fields(thing, path)
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        yield from _signature(thing, path)
        for name, method in vars(thing).items():
            if inspect.isfunction(method) and not name.startswith("_"):
                yield from _signature(method, f"{path}.{name}")
    elif inspect.isfunction(thing):
        yield from _signature(thing, path)


def public_names():
    names = {*_commands(typer.main.get_command(app), "timberwatch"), *_routes()}
    for package in (models, ingest, monitor):
        for name in package.__all__:
            names.update(_python(getattr(package, name), f"python {package.__name__}.{name}"))
    for module in (getattr(formulas, name) for name in formulas.__all__):
        for name, thing in vars(module).items():
            if getattr(thing, "__module__", None) == module.__name__ and not name.startswith("_"):
                names.update(_python(thing, f"python {module.__name__}.{name}"))
    return names


if __name__ == "__main__":
    print(*sorted(public_names()), sep="\n")
