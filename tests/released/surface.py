"""The public surface of the installed iisframe as JSON. Run it on a release to pin that release."""

import dataclasses
import inspect
import json

import iisframe
from iisframe import filters, plugin, testing
from iisframe.cli import main


def parameters(function):
    """Each parameter as its name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def described(name, thing):
    if not inspect.isclass(thing):
        yield name, parameters(thing) if inspect.isfunction(thing) else None
        return
    yield name, None
    for field in dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ():
        yield f"{name}.{field.name}", None
    for key, member in inspect.getmembers(thing):
        ours = any(key in vars(cls) for cls in thing.__mro__ if "iisframe" in cls.__module__)
        if ours and (key == "__init__" or not key.startswith("_")):
            ours = inspect.isfunction(member) or inspect.ismethod(member)
            made = key == "__init__" and thing is filters.Search  # users are given one
            yield f"{name}.{key}", parameters(member) if ours and not made else None


def surface():
    found = {}
    for module in (iisframe, filters, plugin, testing):
        for name in module.__all__:
            if module is iisframe or name not in iisframe.__all__:
                found |= described(f"{module.__name__}.{name}", getattr(module, name))
            else:
                found[f"{module.__name__}.{name}"] = None
    for name, command in main.commands.items():
        found |= {f"{name} {flag}": None for option in command.params for flag in option.opts}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
