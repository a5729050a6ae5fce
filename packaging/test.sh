#!/usr/bin/env bash
# Installs what is needed and runs the tests. Files run side by side, and share their compiled
# kernels. Any arguments go to pytest.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/install.sh"

install_system_packages $QT_PACKAGES xvfb
install_project "[dev]"
cd "$ROOT"
unset PYTHONDONTWRITEBYTECODE # or every process that a test starts compiles the source afresh
# One more than the cores, since a window's test often waits.
exec "$PYTHON" -m pytest --numprocesses $(($(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN) + 1)) --dist worksteal "$@"
