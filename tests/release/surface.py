"""Describes the names, signatures, defaults and flags that the project offers, as JSON data."""

import dataclasses
import importlib
import inspect

import pydantic
import typer

DOCUMENTED = [
    "campaign.replay:replay",
    "campaign.replay:Replay",
    "campaign.storage.folder:Folder",
    "channels.fading.base:Fading",
    "channels.fading.response:ChannelResponse",
    "channels.modulation:Constellation",
    "channels.pilots.base:Pilots",
    "channels.transmission:Reception",
    "channels.transmission:Transmission",
    "channels.transmission:TrueChannel",
    "channels.waveforms.base:Waveform",
    "receivers.estimators.base:Estimator",
    "receivers.estimators.wiener:estimate_from_pilots",
    "receivers.scoring:confusion",
]


def resolve(place):
    module, _, name = place.partition(":")
    return getattr(importlib.import_module(module), name)


def kinds():
    """The place of each shipped kind's class, by table and kind."""
    tables = ["WAVEFORMS", "PILOTS", "CHANNELS", "PRECODERS", "AMPLIFIERS", "CODES", "IMPAIRMENTS"]
    places = [f"channels.kinds:{name}" for name in tables]
    places += ["receivers.kinds:RECEIVERS", "receivers.estimators.kinds:ESTIMATORS"]
    return {place: dict(resolve(place).places) for place in places}


def parameters(function):
    """Name, kind and default of each parameter."""
    return [
        [each.name, each.kind.name, _default(each.default, each.empty)]
        for each in inspect.signature(function).parameters.values()
    ]


def _default(value, missing):
    if value is missing:
        return "required"
    plain = isinstance(value, str | int | float | tuple | None)
    return repr(value) if plain else f"<{getattr(value, 'kind', 'object')}>"


def describe(thing):
    if not inspect.isclass(thing):
        return {"call": parameters(thing)} if inspect.isfunction(thing) else {}
    members, description = {}, {}
    for base in reversed(thing.__mro__):
        if base.__module__.partition(".")[0] in ("campaign", "channels", "receivers"):
            for name in vars(base):
                if not name.startswith(("_", "model_")):
                    member = inspect.getattr_static(thing, name)
                    member = getattr(member, "__func__", member)
                    members[name] = parameters(member) if inspect.isfunction(member) else None
    if issubclass(thing, pydantic.BaseModel):
        description["fields"] = {
            name: "required" if field.is_required() else _default(field.default, ...)
            for name, field in thing.model_fields.items()
        }
    elif dataclasses.is_dataclass(thing):
        description["call"] = parameters(thing)
    return description | {"members": members}


def commands():
    """For each command, its arguments and flags with their defaults."""
    from campaign.cli import app

    group = typer.main.get_command(app)
    return {
        name: {flag: str(each.default) for each in command.params for flag in each.opts}
        for name, command in {"": group, **group.commands}.items()
    }


def surface():
    packages = ("campaign", "channels", "receivers")
    places = [
        f"{package}:{name}"
        for package in packages
        for name in importlib.import_module(package).__all__
    ]
    places += [*DOCUMENTED, *(place for table in kinds().values() for place in table.values())]
    names = {place: describe(resolve(place)) for place in places}
    return {"names": names, "kinds": kinds(), "commands": commands()}
