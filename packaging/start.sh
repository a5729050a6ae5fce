#!/usr/bin/env bash
# Installs what is needed and opens the window, with the sample deposit unless a file is given.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/install.sh"

install_project ""
sample="$ROOT/resources/examples/stope-layout.toml"
if [ "$(uname)" = Linux ] && [ -z "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
  echo "There is no display, so the plan runs from the command line."
  "$PYTHON" -m mineplanner run "${1:-$sample}" --out "$ROOT/results" --export png,xlsx,dxf
  echo "The results are in $ROOT/results, and a picture is in" "$ROOT"/results/*.png
else
  install_system_packages $QT_PACKAGES || true  # the desktop may have them under other names
  exec "$PYTHON" -m mineplanner "${1:-$sample}"
fi
