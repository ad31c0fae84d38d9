"""Arguments and options that several commands take one by one."""

from pathlib import Path
from typing import Annotated, Any

import typer


def setting(name: str, text: str, **details: Any) -> Any:
    """An option that also comes from the environment: `--topic-prefix` from WINDWARDEN_TOPIC_PREFIX."""
    return typer.Option(f"--{name}", envvar=f"WINDWARDEN_{name.upper().replace('-', '_')}", help=text, **details)


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Files of ten-minute records.", show_default=False)
]
FarmFile = Annotated[Path, setting("farm", "The farm.toml that describes the files.", metavar="FILE")]
ModelFolder = Annotated[Path, setting("model", "A folder that `train` wrote.", metavar="MODEL")]
ModelFolders = Annotated[
    list[Path], setting("model", "A folder that `train` wrote; repeat it for further methods.", metavar="MODEL")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Device = Annotated[str, setting("device", "auto, cpu, cuda, cuda:N or mps.", metavar="NAME")]
MetricsHost = Annotated[str, setting("metrics-host", "The address to listen on.")]
FarmName = Annotated[
    str | None, setting("farm", "Its name or farm.toml; needed if several are served.", metavar="FARM")
]
Name = Annotated[str, typer.Option(metavar="NAME")]
By = Annotated[str | None, setting("by", "Who did it; by default your user name.", metavar="NAME")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
