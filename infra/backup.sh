#!/bin/sh
# backup.sh FOLDER: save the database, Grafana's own data, .env and site/.
# Each server stops while it is copied. Measuring goes on, into the outboxes.
set -eu
folder=${1:?give the folder to write}
if [ -e "$folder" ]; then
    echo "$folder is there already. Give another name." >&2
    exit 2
fi
umask 077
mkdir -p "$folder.unfinished"
tar -czf "$folder.unfinished/settings.tar.gz" .env site

for server in $(docker compose config --services | grep -xE 'influxdb|grafana'); do
    was_running=$(docker compose ps --quiet "$server")
    resume() { [ -z "$was_running" ] || docker start "$was_running" >/dev/null; }
    trap resume EXIT
    trap 'exit 1' INT TERM
    docker compose stop "$server"
    docker compose run --rm --no-deps -T --entrypoint tar "$server" -czf - -C "/var/lib/$server" . \
        >"$folder.unfinished/$server.tar.gz"
    resume
done
mv "$folder.unfinished" "$folder"
echo "Saved the stack in $folder. It holds your passwords."
