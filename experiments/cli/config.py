"""From Hydra's configuration to typed settings, and back."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from datetime import UTC, datetime
from typing import Any, get_type_hints

import numpy as np
from hydra.core.global_hydra import GlobalHydra
from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf, open_dict

from ...models.errors import InputError
from .schemas import CONF

Deferred = dict[str, Any]  # a group's option whose class needs more than its keys: `instance_of` makes it


@dataclass
class Settings:
    """The keys of a command. `chosen` names the option of each group whose options have different keys."""

    chosen: dict[str, str] = field(default_factory=dict, kw_only=True, compare=False)


def typed(config: DictConfig, schema: type) -> Any:
    """An instance of `schema`. A key that it lacks, or a value of another type, is refused.

    A group's option gives its `name`, and the dataclass of its other keys as `_target_`.
    """
    template = OmegaConf.structured(schema)
    config = config.copy()
    for group, kind in get_type_hints(schema).items():
        if kind is Any and group not in config and (known := options(group)):
            raise InputError(f"no {group} was chosen. Add {group}= with one of {', '.join(known)}.")
        if kind is Any and group in config and isinstance(config[group], DictConfig):
            with open_dict(config):
                template.chosen[group], kind = _option(group, config[group])
        if is_dataclass(kind):
            template[group] = OmegaConf.structured(kind)
            OmegaConf.set_readonly(template[group], False)  # as OmegaConf makes a frozen dataclass
    return OmegaConf.to_object(OmegaConf.merge(template, config))


def instance_of(option: Deferred, **more: Any) -> Any:
    keys = dict(option)
    name = keys.pop("name", None)
    kind = _dataclass_named(keys.pop("_target_", None), f"the option {name}", name)
    unknown = {*keys, *more} - {each.name for each in fields(kind)}
    if unknown:
        raise InputError(f"the option {name}: {kind.__name__} has no field {min(unknown)}. Add that, or drop the key.")
    return kind(**keys, **more)


def options(group: str) -> list[str]:
    """While a command runs, those in the folder that --config-dir names count too."""
    if GlobalHydra.instance().is_initialized():
        return GlobalHydra.instance().config_loader().get_group_options(group)
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def resolved(settings: Settings) -> dict[str, Any]:
    """The settings as plain values, with the name of each chosen option."""
    values = asdict(settings)
    chosen = values.pop("chosen")
    return values | {group: {"name": name, **values[group]} for group, name in chosen.items()}


def _option(group: str, option: DictConfig) -> tuple[str, Any]:
    name = option.pop("name", None)
    return name, _dataclass_named(option.pop("_target_", None), f"{group}={name}", name)


def _dataclass_named(target: str | None, place: str, name: str | None) -> Any:
    try:
        kind = get_object(target) if name and target else None
    except ImportError:
        kind = None
    if not is_dataclass(kind):
        raise InputError(f"{place}: its file needs a name, and as _target_ a dataclass that imports, not {target}.")
    return kind


def optional_instant(key: str, text: str | None) -> np.datetime64 | None:
    return None if text is None else instant(key, text)


def instant(key: str, text: str) -> np.datetime64:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or not 1900 <= time.year < 2100:
        raise InputError(f"{key}={text} is not a time from 1900 to 2099. Write it as 2024-10-10T12:00:00Z.")
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time, "ns")
