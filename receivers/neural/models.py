"""The trained models that this process has loaded, and the device that they run on."""

import hashlib
import json
import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from channels.support.settings import SettingError, values_within
from channels.user_code.global_state import seed_generators
from receivers.preparation import Prepared

if TYPE_CHECKING:
    import torch

_KEPT = 16
"""A process keeps this many models. Beyond that, the one that was used longest ago goes."""

_models: dict[object, Any] = {}
_digests: WeakKeyDictionary[Prepared, str] = WeakKeyDictionary()
_device: ContextVar[str] = ContextVar("device", default="cpu")


@contextmanager
def on_device(name: str) -> Iterator[None]:
    """Within the block, models are loaded onto the torch device `name`, and run there."""
    token = _device.set(name)
    try:
        yield
    finally:
        _device.reset(token)


def device() -> "torch.device":
    """Return the device that was chosen with `on_device`, by default the CPU."""
    import torch

    if (name := _device.get()) != "cpu" and not torch.cuda.is_available():
        raise SettingError(
            "resources",
            f"{name} was granted, but torch {torch.__version__} cannot use a GPU on this node. "
            "Install a CUDA build of torch there, or do not ask for a GPU.",
        )
    return torch.device(name)


def loaded(receiver: Any, prepared: Prepared | None, afresh: bool = False) -> Any:
    """Return the receiver's model. It is loaded again only if something that decides it differs:
    the class, the settings, the content of their files, the prepared arrays or the device."""
    prepared = prepared or Prepared()
    key = type(receiver), json.dumps(receiver.identity()), _digest(prepared), _device.get()
    _models[key] = _models.pop(key) if key in _models and not afresh else _load(receiver, prepared)
    if len(_models) > _KEPT:
        del _models[next(iter(_models))]
    return _models[key]


def _digest(prepared: Prepared) -> str:
    if prepared not in _digests:
        digest = hashlib.sha256()
        for name, array in sorted(prepared.arrays.items()):
            digest.update(repr((name, np.shape(array))).encode())
            digest.update(np.ascontiguousarray(array).data)
        _digests[prepared] = digest.hexdigest()
    return _digests[prepared]


def _load(receiver: Any, prepared: Prepared) -> Any:
    import torch

    copies = {name: np.array(array) for name, array in prepared.arrays.items()}
    try:
        with _fixed_generators():
            model = receiver.load(Prepared(copies, prepared.statistics))
    except SettingError:
        raise
    except Exception as error:
        raise _explained(error, receiver) from error
    return model.to(device()).eval() if isinstance(model, torch.nn.Module) else model


@contextmanager
def _fixed_generators() -> Iterator[None]:
    """Weights that `load` leaves random must not depend on the slot that a process meets first,
    and that slot's own random numbers must not depend on whether the model was loaded for it."""
    import torch

    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[device()] if device().type == "cuda" else []):
            seed_generators(0, ["torch"] if device().type == "cuda" else [])
            yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


def _explained(error: Exception, receiver: Any) -> SettingError:
    """Name the checkpoint, the cause and the remedy."""
    files = {
        path.name: name
        for name in type(receiver).model_fields
        for path in values_within(getattr(receiver, name))
        if isinstance(path, Path)
    }
    key = next(iter(files.values())) if len(files) == 1 else ""
    source = " or ".join(files) or "the weights"
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if lines and "loading state_dict" in lines[0]:
        more = f" ({len(lines) - 2} more like this.)" if len(lines) > 2 else ""
        return SettingError(
            key,
            f"{source} does not fit the model: {' '.join(lines[1:2])[:300]}{more} Give the model "
            "the settings that it was trained with, or train it again.",
        )
    cause = f"{type(error).__name__}: {' '.join(lines)[:300]}"
    if isinstance(error, pickle.UnpicklingError | EOFError) or "PytorchStreamReader" in cause:
        return SettingError(
            key,
            f"{source} is damaged, or holds more than weights ({type(error).__name__}). Save it "
            "again with torch.save(model.state_dict(), path).",
        )
    return SettingError(key, f"its `load` raised {cause}")
