#!/usr/bin/env bash
# Sets up a virtual environment (.venv, or $VENV) and then trains or tests. Later arguments are passed on.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${VENV:-.venv}

install() {
    [ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
    echo "Installing into $venv; the first time takes a few minutes."
    "$venv/bin/python" -m pip install --quiet torch==2.13.0
    "$venv/bin/python" -m pip install --quiet --editable "$1"
}

# Tests that need one of these are skipped without it.
install_test_programs() {
    local packages=(g++ gfortran postgresql chromium)
    if ! command -v apt-get >/dev/null || dpkg -s "${packages[@]}" >/dev/null 2>&1; then
        return
    elif [ "$(id -u)" = 0 ]; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
    else
        echo "To skip no test, first run: sudo apt-get install ${packages[*]}"
    fi
}

case "${1:-}" in
train)
    install .
    exec "$venv/bin/python" scripts/train_sb3.py "${@:2}"
    ;;
test)
    install_test_programs
    install ".[test]"
    exec "$venv/bin/python" -m pytest -n 2 --dist worksteal "${@:2}"
    ;;
*)
    echo "usage: scripts/run.sh train|test [OPTION...]" >&2
    exit 2
    ;;
esac
