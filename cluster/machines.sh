#!/usr/bin/env bash
# Runs one mrlp command on this machine and others that ssh reaches without a password.
#
#   cluster/machines.sh THIS_IP [HOST...] -- run study.toml
#
# THIS_IP is this machine's address as the others see it. Activate mrlp's environment first; the
# others need the same versions at the same path, or at REMOTE_BIN. CPUS limits the cores used on
# each machine. The cluster ends with the command, also if this script is killed or cut off.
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

# shellcheck source=cluster/head.sh
source "$(dirname "$0")/head.sh"
start_head "${hosts[0]}"

# A node reads the token from its input, where `ps` cannot show it, and ends when that closes.
# shellcheck disable=SC2016
node='
read -r RAY_AUTH_TOKEN
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
"$@" >/dev/null &
cat >/dev/null
kill $! && wait'
join=(start --address="$ADDRESS" "${NODE_OPTIONS[@]}" ${CPUS:+--num-cpus="$CPUS"})
ray=$(command -v ray)
token_until_the_end() {
  echo "$RAY_AUTH_TOKEN"
  while kill -0 "$head_process" 2>/dev/null && kill -0 $$ 2>/dev/null; do sleep 0.5; done
  kill "$head_process" 2>/dev/null || true
}

token_until_the_end | bash -c "$node" node "$ray" "${join[@]}" --node-ip-address="${hosts[0]}" &
for host in "${hosts[@]:1}"; do
  remote=$(printf '%q ' bash -c "$node" node "${REMOTE_BIN:-$(dirname "$ray")}/ray" "${join[@]}")
  token_until_the_end | ssh -o BatchMode=yes -- "$host" "$remote" &
done
trap 'stop_nodes; wait' EXIT
run_mrlp "$@"
