"""Hydra's commands and groups. Hydra imports this package first, which gives it the defaults of the dataclasses."""

from hydra.core.config_store import ConfigStore

from ..experiments.cli.schemas import schema_keys, schema_names

for _name in schema_names():
    _defaults = {key: each.default for key, each in schema_keys(_name).items()}
    ConfigStore.instance().store(group="schema", name=_name, node=_defaults)
