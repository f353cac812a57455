#!/bin/sh
# Write .env with fresh secrets. If it is there, only add the secrets that it lacks.
set -eu
umask 077

filled() {
    while IFS= read -r line; do
        case $line in
            *=RANDOM) echo "${line%RANDOM}$(od -An -N20 -tx1 /dev/urandom | tr -d ' \n')" ;;
            *) printf '%s\n' "$line" ;;
        esac
    done
}

if [ ! -s .env ]; then
    filled <infra/env.template >.env
    echo "Wrote .env with fresh passwords."
fi
grep -E '=RANDOM$|^COMPOSE_PROFILES=' infra/env.template | while IFS= read -r line; do
    grep -q "^${line%%=*}=" .env || printf '\n%s\n' "$line" | filled >>.env
done
