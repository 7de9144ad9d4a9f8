"""The options that say how edges reach the broker."""

from pathlib import Path
from typing import Annotated

import typer

EdgeBroker = Annotated[
    str | None,
    typer.Option(
        envvar="HEADRACE_EDGE_BROKER",
        metavar="URL",
        help="The broker as edges reach it, for link files: mqtts://hydro.example.org:8883.",
        show_default="the server's",
    ),
]
BrokerCa = Annotated[
    Path | None,
    typer.Option(
        envvar="HEADRACE_BROKER_CA",
        metavar="FILE",
        help="The certificate (PEM) of the authority that vouches for the broker.",
    ),
]
