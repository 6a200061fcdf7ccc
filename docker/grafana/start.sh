#!/bin/sh
# Grafana reads the admin's password only when it makes its database. So a later one is set here.
set -eu

if [ -f "$GF_PATHS_DATA/grafana.db" ]; then
    if [ -z "${GRAFANA_PASSWORD:-}" ]; then
        echo "GRAFANA_PASSWORD is not set, so admin keeps the password that it last had." >&2
    elif ! printf '%s\n' "$GRAFANA_PASSWORD" | grafana cli --homepath "$GF_PATHS_HOME" \
        --config "$GF_PATHS_CONFIG" --configOverrides "cfg:default.paths.data=$GF_PATHS_DATA" \
        admin reset-admin-password --password-from-stdin; then
        echo "Grafana refused GRAFANA_PASSWORD, and will not start with the old one." >&2
        exit 1
    fi
fi
exec "$@"
