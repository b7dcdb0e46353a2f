#!/usr/bin/env bash
# Run the scheduler. Usage: scheduler.sh HOST, where HOST is this host as the workers reach it.
set -euo pipefail
: "${DASK_CONFIG:?Set it to the folder that configure.sh made.}"
# The dashboard has no password, so it stays on loopback: reach it by ssh -L 8787:127.0.0.1:8787.
exec dask scheduler --protocol tls --host "${1:?Give the address to listen on.}" --port 8786 \
    --dashboard-address 127.0.0.1:8787
