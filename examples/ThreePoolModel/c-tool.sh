#!/bin/sh
# Runs the setup.dat beside this file.
exec ctool run "$(dirname "$0")/setup.dat" "$@"
