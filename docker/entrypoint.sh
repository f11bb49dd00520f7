#!/bin/bash
set -e
# shellcheck disable=SC1091
source /opt/delta/install/setup.bash --
exec "$@"
