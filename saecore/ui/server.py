"""Starting the dashboard: `saecore app`."""

import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from saecore.base import limits
from saecore.base.errors import InputError
from saecore.ui.access import PASSWORD_VARIABLE, Gate, configured_password, is_loopback
from saecore.ui.failures import apology, keep_data_out_of_logs
from saecore.ui.layout import ROOT

if TYPE_CHECKING:
    from saecore.data.files import InputFile
    from saecore.study.description import Description

OPTIONS: dict[str, Any] = {
    "server.headless": True,
    "server.showEmailPrompt": False,
    "server.maxUploadSize": limits.UPLOAD_BYTES // 1024**2,
    "server.fileWatcherType": "none",
    "server.baseUrlPath": "",
    "server.enableCORS": True,
    "server.enableXsrfProtection": True,
    "server.enableStaticServing": False,
    "server.enableAgentApi": False,
    "server.disconnectedSessionTTL": 900,
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "type",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "client.allowedOrigins": [],
    # A table's own export button would write users' text to CSV as live formulas.
    "client.disableDataExport": True,
    "logger.enableRich": False,
    "logger.level": "warning",
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "theme.base": "light",
    "theme.primaryColor": "#1f5c99",
    "theme.textColor": "#1b2430",
    "theme.secondaryBackgroundColor": "#f2f5f8",
    "theme.headingFontSizes": ["2rem", "1.5rem", "1.25rem"],
}
"""Streamlit's options. They outrank any configuration file, and .streamlit/config.toml repeats some of them."""


@dataclass
class Launch:
    """What the command line decided. The study's files are held as bytes, so no session ever knows their folder."""

    gated: bool = False
    study: "tuple[Description, dict[str, InputFile]] | None" = None
    workspace: Path | None = None


LAUNCH = Launch()


def serve(
    study: Path | None, host: str, port: int, browser: bool, say: Callable[[str], None], workspace: Path | None = None
) -> None:
    """Serve until interrupted. A bad study, host or port raises InputError before anything is served."""
    password = configured_password()
    if not is_loopback(host) and not password:
        raise InputError(
            f"--host {host} would open the dashboard to other machines. "
            f"Set an access password in the environment variable {PASSWORD_VARIABLE} first."
        )
    with _listen(host, port) as listener:
        if study is not None:
            _hold(study)
        address, port = listener.getsockname()[:2]
        server = _server(address, port, password)
        shown = "localhost" if address in ("0.0.0.0", "::") else f"[{address}]" if ":" in address else address
        url = f"http://{shown}:{port}"
        guard = ", behind the access password" if password else ""
        say(f"The dashboard is at {url}{guard}. Press Ctrl+C to stop it.")
        say(_use_workspace(workspace))
        if not is_loopback(address):
            say("Other machines can reach it, and the connection is not encrypted. Put a TLS proxy in front of it.")
        if browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run(sockets=[listener])


def _hold(path: Path) -> None:
    from saecore.data.study import load_study

    study = load_study(path)
    LAUNCH.study = study.description, dict(study.files)


def _use_workspace(folder: Path | None) -> str:
    """Says where reviews are saved, or why they are not. The dashboard is served either way."""
    from saecore.review.record.workspace import Workspace, default_folder

    LAUNCH.workspace = (folder or default_folder()).absolute()
    try:
        Workspace(LAUNCH.workspace)
    except InputError as error:
        return f"Warning: reviews cannot be saved. {error}"
    return f"Reviews are saved in {LAUNCH.workspace}. `saecore reviews` lists their addresses."


def _listen(host: str, port: int) -> socket.socket:
    address = "127.0.0.1" if host.lower() == "localhost" else host.strip("[]")
    try:
        return socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET)
    except (OSError, OverflowError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"Cannot listen on {host}, port {port}: {reason}. Choose another --port or --host.") from None


def _server(address: str, port: int, password: str) -> Any:
    import streamlit as st
    import uvicorn
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web import bootstrap

    from saecore.ui.sweeping import sweeping

    def show(error: Exception) -> bool:
        from saecore.present.text import markdown

        st.error(markdown(apology(error)))
        return True

    keep_data_out_of_logs()
    hosts = [] if password else ["localhost", "127.0.0.1", "::1", address]
    bootstrap.load_config_options(
        OPTIONS | {"server.address": address, "server.port": port, "server.allowedHosts": hosts}
    )
    # Streamlit would take pages/ for its older kind of navigation, and answer the first deep link with "not found".
    PagesManager.uses_pages_directory = False
    LAUNCH.gated = True
    config = uvicorn.Config(
        Gate(st.App(ROOT / "app.py", lifespan=sweeping, on_script_error=show), password),
        log_level="warning",
        access_log=False,
        server_header=False,
        ws_max_size=200 * 1024**2,
        ws_ping_timeout=120,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def _has_screen() -> bool:
    """Without a desktop, `webbrowser` would start a text browser in the terminal."""
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
