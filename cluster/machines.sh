#!/usr/bin/env bash
# Runs one mrlp command on this machine and others that ssh reaches without a password.
#
#   cluster/machines.sh THIS_IP [HOST...] -- run study.toml
#
# THIS_IP is this machine's address as the others see it. Activate mrlp's environment first; the
# others need the same versions at the same path, or REMOTE_PYTHON names theirs. CPUS limits the
# cores used on each. The cluster ends with the command, also if this script is killed.
set -euo pipefail

hosts=()
while (($#)) && [[ $1 != -- ]]; do
  hosts+=("$1")
  shift
done
if ((${#hosts[@]} == 0 || $# < 2)); then
  echo "Usage: $0 THIS_IP [HOST...] -- run STUDY.toml [OPTION...]" >&2
  exit 2
fi
shift

# shellcheck source=cluster/nodes.sh
source "$(dirname "$0")/nodes.sh"
start_head "${hosts[0]}"
start_node python "${NODE_ARGUMENTS[@]}"
remote=$(python -c 'import shlex, sys; print(shlex.join(sys.argv[1:]))' \
  "${REMOTE_PYTHON:-$(command -v python)}" "${NODE_ARGUMENTS[@]}")
for host in "${hosts[@]:1}"; do
  start_node ssh -o BatchMode=yes -o ServerAliveInterval=15 -- "$host" "$remote"
done
run_mrlp "$@"
