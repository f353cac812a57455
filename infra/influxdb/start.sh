#!/bin/bash
# Make the database and its users whenever their settings change, and then run InfluxDB.
set -euo pipefail
config=/pvbus/influxdb.conf
marker=/var/lib/influxdb/pvbus-users.sha256
wanted=$(printf '%s\n' "$DATABASE" "$ADMIN_PASSWORD" "${PVBUS_PASSWORD:?}" "${GRAFANA_PASSWORD:?}" | sha256sum)

run() { influx -host 127.0.0.1 -port 8087 -execute "$1"; }

login() {
    local password=${2//\\/\\\\}
    run "DROP USER $1" >/dev/null 2>&1 || true
    run "CREATE USER $1 WITH PASSWORD '${password//\'/\\\'}' ${3:-}"
}

if [ "$wanted" != "$(cat "$marker" 2>/dev/null)" ]; then
    # With no logins yet, it listens where nothing outside this container can reach it.
    INFLUXDB_HTTP_AUTH_ENABLED=false INFLUXDB_HTTP_BIND_ADDRESS=127.0.0.1:8087 influxd -config "$config" &
    until run "SHOW DATABASES" >/dev/null 2>&1; do
        kill -0 $!
        sleep 0.5
    done
    if ! run "SHOW DATABASES" | grep -qxF "$DATABASE"; then
        run "CREATE DATABASE \"$DATABASE\" WITH SHARD DURATION 30d"
    fi
    login admin "$ADMIN_PASSWORD" "WITH ALL PRIVILEGES"
    login pvbus "$PVBUS_PASSWORD"
    login grafana "$GRAFANA_PASSWORD"
    run "GRANT ALL ON \"$DATABASE\" TO pvbus"
    run "GRANT READ ON \"$DATABASE\" TO grafana"
    kill $!
    wait
    echo "$wanted" >"$marker"
fi
exec influxd -config "$config"
