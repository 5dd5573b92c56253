"""From the words that the user typed to those that Hydra reads."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from ...models.errors import InputError, check_choice, nearest
from .keys import catalogue
from .schemas import Key

# Hydra's flags, each with the values that it takes: none, any (None), or one of these.
_FLAGS: dict[str, tuple[str, ...] | None] = {
    "--help": (),
    "--multirun": (),
    "--cfg": ("job", "hydra", "all"),
    "--resolve": (),
    "--package": None,
    "--config-dir": None,
}
_SHORT = {
    "-h": "--help",
    "-m": "--multirun",
    "-c": "--cfg",
    "-p": "--package",
    "-cd": "--config-dir",
}
_SWEEP_FUNCTION = re.compile(r"(range|choice|glob|sort|shuffle)\(.*\)")
_CONSTANT = re.compile(r"true|false|-?(inf|(0|[1-9]\d*)(\.\d*)?(e[-+]?\d+)?|\.\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class Words:
    """`values` are as typed. A key may start with Hydra's + or ~."""

    command: str
    values: dict[str, str]
    flags: dict[str, str]

    @property
    def swept(self) -> list[str]:
        """The keys that take several values."""
        return [key for key, text in self.values.items() if self.choices(key)[1:] or self._is_function(text)]

    def choices(self, key: str) -> list[str]:
        return _split(self.values[key]) if "--multirun" in self.flags else [self.values[key]]

    def for_hydra(self) -> list[str]:
        """Values are quoted, so that spaces, accents, brackets and leading zeros need no care.

        The settings' types turn the text into numbers again.
        """
        keys = catalogue(self.command, self.values).keys
        overrides = []
        for name, text in self.values.items():
            values = ",".join(self._value(choice, keys.get(name.lstrip("+"))) for choice in self.choices(name))
            overrides.append(f"{name}={values}" if text else name)
        return [*overrides, *(word for pair in self.flags.items() for word in pair if word)]

    def _is_function(self, text: str) -> bool:
        return "--multirun" in self.flags and bool(_SWEEP_FUNCTION.fullmatch(text))

    def _value(self, text: str, key: Key | None) -> str:
        if text == "null" or self._is_function(text) or re.fullmatch(r"""'.*'|".*"|\$\{.*|\[?\s*\{.*\}\s*\]?""", text):
            return text
        default = key.default if key else 0
        listed = re.fullmatch(r"\[(.*)\]", text)
        if listed or isinstance(default, list):
            item = Key(default[0] if isinstance(default, list) and default else None, "", "")
            parts = (part.strip() for part in _split(listed[1] if listed else text))
            return f"[{','.join(self._value(part, item) for part in parts if part)}]"
        # A folder may be called 2024, so only the default tells a number from a name.
        if (isinstance(default, int | float) or "--cfg" in self.flags) and _CONSTANT.fullmatch(text):
            return text
        return QuotedString(literal(os.path.expanduser(text)), Quote.single).with_quotes()  # noqa: PTH111 (Path would tidy a glob)


def parsed(command: str, arguments: list[str]) -> Words:
    words = Words(command, {}, {})
    rest = list(arguments)
    while rest:
        word = rest.pop(0)
        name, equals, value = word.partition("=")
        if word.startswith("-"):
            flag = _SHORT.get(name, name)
            if flag not in _FLAGS:
                raise _no_flag(command, name, value or _value_in(rest))
            if _FLAGS[flag] != () and not equals:
                if not (value := _value_in(rest)):
                    raise InputError(f"{flag} needs a value, as in {flag} {(_FLAGS[flag] or ['NAME'])[0]}.")
                rest.pop(0)
            elif _FLAGS[flag] == () and equals:
                raise InputError(f"{flag} takes no value. Write it alone.")
            if choices := _FLAGS[flag]:
                check_choice(flag, value, choices)
            words.flags[flag] = value
        elif word.startswith("~") and "/" not in word and not equals:
            words.values[word] = ""
        elif not (equals and re.fullmatch(r"\+{0,2}[\w./@-]+", name)):
            raise _no_pair(command, word, rest)
        elif not value:
            raise InputError(f"{name}= has no value. Write {name}={_value_in(rest) or 'VALUE'}, or leave it out.")
        else:
            words.values[name] = value
    if {"--cfg", "--multirun"} <= words.flags.keys():
        raise InputError("--cfg shows the settings of one job. Leave out --multirun, and give each key one value.")
    if "--cfg" not in words.flags and (idle := {"--resolve", "--package"} & words.flags.keys()):
        raise InputError(f"{min(idle)} acts only on what --cfg prints. Add --cfg job.")
    _check_own_options(words)
    return words


def literal(text: str) -> str:
    """What OmegaConf reads as `text`, and not as a reference to another key."""
    return text.replace("${", r"\${")


def _check_own_options(words: Words) -> None:
    """Hydra takes any word for an optional group whose options are all the user's."""
    for name, group in catalogue(words.command, {}).groups.items():
        if name in words.values and not group.options:
            folder = words.flags.get("--config-dir")
            found = sorted(path.stem for path in Path(folder, name).glob("*.yaml")) if folder else []
            for option in (option for option in words.choices(name) if option != "null"):
                if not found:
                    raise InputError(
                        f"{name}={option} needs a file {name}/{option}.yaml. Name its folder with --config-dir."
                    )
                check_choice(name, option, found)


def _split(text: str) -> list[str]:
    """At the commas that no brackets or quotes enclose."""
    parts = [""]
    depth = 0
    for piece in re.findall(r"""(?<![^,\[ ])(?:'[^']*'|"[^"]*")|.""", text, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _value_in(rest: list[str]) -> str:
    return rest[0] if rest and "=" not in rest[0] and not rest[0].startswith("--") else ""


def _no_flag(command: str, flag: str, value: str) -> InputError:
    found = nearest(flag.lstrip("-"), [*(name[2:] for name in _FLAGS), *catalogue(command, {}).names])
    if found is None or f"--{found}" in _FLAGS:
        return InputError(
            f"{flag} is not a flag.{f' Did you mean --{found}?' if found else ''} See rhocast {command} --help."
        )
    return InputError(f"{flag} is not a flag: settings are written key=value. Did you mean {found}={value or 'VALUE'}?")


def _no_pair(command: str, word: str, rest: list[str]) -> InputError:
    known = catalogue(command, {})
    names = known.names
    (name, _, value) = re.sub(r"\s*[:=\s]\s*", "=", word, count=1).partition("=")
    value = value or next((each.removeprefix("=") for each in rest[:2] if each != "=" and "=" not in each[1:]), "")
    if f"--{word}" in _FLAGS:
        cure = f"Did you mean --{word}?"
    elif owner := next((name for name, group in known.groups.items() if word in group.options), None):
        cure = f"Did you mean {owner}={word}?"
    elif word not in names and os.path.exists(word):  # noqa: PTH110 (Path raises for a very long word)
        cure = f"Did you mean {names[0]}={word}?"
    elif " " not in word.strip() and (found := nearest(name, names)):
        cure = f"Did you mean {found}={value or 'VALUE'}?"
    else:
        cure = "Put quotes round a value with spaces in it, and no space beside the = sign."
    return InputError(f"{word!r} is not of the form key=value. {cure}")
