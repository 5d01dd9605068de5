#!/bin/sh
# Installs one major version of PostgreSQL, with PostGIS, from conda-forge into a folder. Safe to run again.
set -eu
version=$1
folder=$2

if [ ! -x "$folder/bin/postgres" ]; then
    installer=$(command -v micromamba || command -v mamba || command -v conda) || {
        echo "setup: the tests on PostgreSQL $version need micromamba, mamba or conda; install one" >&2
        exit 1
    }
    echo "setup: installing PostgreSQL $version with PostGIS into $folder" >&2
    "$installer" create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge \
        "postgresql=$version" postgis
fi

# swellmark finds the server through pg_config. The rest of bin would hide the system's programs, such as GDAL's.
mkdir -p "$folder/path"
ln -sf ../bin/pg_config "$folder/path/pg_config"
