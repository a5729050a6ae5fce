#!/usr/bin/env bash
# Installs what is needed and runs the tests. Files run side by side, and share their compiled
# kernels. Any arguments go to pytest.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/install.sh"

install_system_packages $QT_PACKAGES xvfb
install_project "[dev]"
cd "$ROOT"
unset PYTHONDONTWRITEBYTECODE # or every process that a test starts compiles the source afresh
exec "$PYTHON" -m pytest --numprocesses auto --dist worksteal "$@"
