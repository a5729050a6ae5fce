"""A virtual screen, since the viewport draws nothing on Qt's offscreen platform."""

import os
import shutil
import subprocess
import sys


def use_virtual_screen(size="1600x1000"):
    """On Linux, starts Xvfb for this process and those that it starts."""
    if sys.platform != "linux" or os.environ.get("MINEPLANNER_SCREEN"):
        return
    if shutil.which("Xvfb") is None:
        raise RuntimeError("The window's tests need Xvfb. packaging/test.sh installs it.")
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", f"{size}x24", "-nolisten", "tcp"]
    # It ends with its last client, so Qt never loses its display while it shuts down.
    subprocess.Popen(
        [*command, "-terminate", "5"],
        pass_fds=[write],
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    os.close(write)
    with os.fdopen(read) as answer:
        display = f":{answer.readline().strip()}"
    os.environ.update(DISPLAY=display, QT_QPA_PLATFORM="xcb", MINEPLANNER_SCREEN=display)
    os.environ.pop("WAYLAND_DISPLAY", None)
