import socket
import subprocess
import sys


def launch(*arguments):
    command = [sys.executable, "-m", "saecore", "app", "--no-browser", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", stdin=subprocess.DEVNULL, timeout=60)


def test_a_busy_port_is_exit_2_with_a_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = launch("--port", taken.getsockname()[1])
    assert done.returncode == 2 and "Choose another --port" in done.stderr and "Traceback" not in done.stderr


def test_a_bad_study_is_exit_2_with_a_message(tmp_path):
    done = launch(tmp_path / "absent.toml", "--port", 0)
    assert done.returncode == 2 and "no such file" in done.stderr and "Traceback" not in done.stderr
