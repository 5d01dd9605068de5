#!/bin/sh
# Installs whatever is missing of PostGIS, uv and the locked environment. Safe to run again.
# With arguments, each PROGRAM=PACKAGE, it also installs those and the tools for development.
set -eu
cd "$(dirname "$0")/.."

say() { printf 'setup: %s\n' "$*" >&2; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif ! command -v sudo >/dev/null; then
        return 1
    elif [ -t 0 ]; then
        sudo "$@"
    else
        sudo -n "$@"
    fi
}

apt_install() {
    say "installing $* with apt-get"
    # One dead third-party repository fails the update, yet the install may still work.
    command -v apt-get >/dev/null &&
        { as_root apt-get update -qq || true; } &&
        as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2 &&
        return
    say "could not install $*. Run this, then try again:"
    say "  sudo apt-get update && sudo apt-get install -y $*"
    exit 1
}

have_postgis() {
    for control in /usr/share/postgresql/*/extension/postgis.control; do
        version=${control#/usr/share/postgresql/}
        [ -f "$control" ] && [ -x "/usr/lib/postgresql/${version%%/*}/bin/initdb" ] && return
    done
    command -v pg_config >/dev/null && [ -f "$(pg_config --sharedir)/extension/postgis.control" ]
}

install_uv() {
    say "installing uv into .tools"
    if python3 -m pip --version >/dev/null 2>&1; then
        python3 -m pip install --quiet --upgrade --target .tools uv
    else
        python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
        python3 -m venv .tools
        .tools/bin/pip install --quiet uv
    fi
}

have_postgis || apt_install postgresql postgresql-postgis postgresql-postgis-scripts

groups=--no-dev
for wanted in "$@"; do
    groups=--dev
    command -v "${wanted%=*}" >/dev/null || apt_install "${wanted#*=}"
done

PATH="$PWD/.tools/bin:$PATH"
uv --version >/dev/null 2>&1 || install_uv

say "syncing the locked Python environment in .venv"
UV_PROJECT_ENVIRONMENT=.venv uv sync --frozen --compile-bytecode --inexact $groups
