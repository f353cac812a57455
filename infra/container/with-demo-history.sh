#!/bin/sh
# Run a command. Beside it, on the demo plant's first start, import the plant's past.
if [ site -ef demo ] && [ -f demo/history.parquet ]; then
    (
        until pvbus import demo/site.yaml demo/history.parquet; do sleep 5; done
        rm demo/history.parquet
    ) &
fi
exec "$@"
