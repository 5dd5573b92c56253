"""`rhocast COMMAND key=value ...`. Heavy libraries load only once a command runs."""

import io
import sys
from importlib.metadata import version

from ...models.errors import InputError, check_choice
from .help import command_help

_COMMANDS = {
    "demo": "simulate a small constellation in a real storm, assimilate its orbits, and predict two of them",
    "retrieve": "orbits=PATH [satellites=FILE] [out=FOLDER]: one density for each arc",
    "assimilate": "orbits=PATH or tles=PATH [satellites=FILE] [out=FOLDER]: a density field, its forecast and a report",
    "sample": "[run=FOLDER] points=FILE [out=FILE]: a run's field, or the background, at your points or along an orbit",
    "predict": "run=FOLDER orbits=PATH or tles=PATH [hours=H] [out=FOLDER]: where each satellite will be, with sigmas",
    "export": "run=FOLDER points=FILE [out=FILE]: a space-weather file that carries the field into GMAT, STK or Orekit",
    "simulate": "[constellation=starlink|walker|shells] [noise=TIER] [out=FOLDER]: orbits, and their true densities",
    "train": "[model=rom|network|background] [source=NAME|PATH] [start=DATE end=DATE] [out=FOLDER]: a density model",
    "conjunction": "cdm=PATH [hard_body_radius_m=M] [run=FOLDER] [out=FOLDER]: probabilities of collision",
    "indices": "[url=URL] [out=FILE]: download fresh space-weather indices, for space_weather=FILE",
    "catalogue": "[url=URL] [out=FOLDER]: add today's public element sets to a folder, for tles=FOLDER",
    "study": "study=NAME [data=FOLDER] [out=FOLDER]: an experiment, beside the published figures",
}
_USAGE = "\n".join(
    [
        "Thermospheric density, with uncertainty, from the orbits that satellites report.\n",
        "Usage: rhocast COMMAND key=value ... [--multirun] [--cfg job]\n",
        *(f"  {name:<13}{purpose}" for name, purpose in _COMMANDS.items()),
        "\nrhocast help COMMAND lists every key, as does rhocast COMMAND --help.",
    ]
)


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a satellite's name may not fit the terminal's encoding
    words: list[str] = (sys.argv[1:] if arguments is None else arguments) or ["help"]
    if words[0] == "help":
        words = [*(word for word in words if word != "help"), "--help"]
    command = words[0]
    rest = words[1:]
    if command in ("-h", "--help", "--version"):
        print(f"rhocast {version('rhocast')}" if command == "--version" else _USAGE)
        return 0
    try:
        check_choice("COMMAND", command, list(_COMMANDS))
        if {"-h", "--help"} & set(rest):
            print(command_help(command, _COMMANDS[command], rest))
            return 0
        from .launch import launch

        launch(command, rest)
    except InputError as error:
        print(f"rhocast: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rhocast: interrupted. Earlier output is unchanged.", file=sys.stderr)
        return 130
    return 0
