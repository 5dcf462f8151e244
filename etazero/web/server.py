"""Starting the server."""

import logging
import socket
from collections.abc import Callable
from contextlib import closing

import uvicorn

from etazero.errors import InputError
from etazero.web.app import create_app
from etazero.web.config import Config
from etazero.web.operations import Operations


def serve(config: Config, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` gets the address, once the port is open."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s")
    with closing(Operations(config)) as operations:
        if config.public and not operations.accounts.exist():
            raise InputError(
                "without accounts, the server is for this computer only. Add one first: "
                f'etazero account add NAME --role signatory --data "{config.data}"'
            )
        with _listening(config) as listener, operations.running():
            app = create_app(operations)
            host = f"[{config.host}]" if ":" in config.host else config.host
            announce(f"http://{host}:{listener.getsockname()[1]}")
            options = uvicorn.Config(
                app, log_level="warning", server_header=False, timeout_graceful_shutdown=5
            )
            uvicorn.Server(options).run([listener])


def _listening(config: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {config.host}, port {config.port}: {error.strerror}. "
            "Choose another --port or --host."
        ) from error
    # Connections inherit this. Without it, each answer's body waits for its header's receipt.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
