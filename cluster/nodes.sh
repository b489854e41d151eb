# shellcheck shell=bash
# Sourced by machines.sh and slurm.sbatch: a Ray cluster that belongs to one command.
# Nothing here calls `ray stop`, which would end other people's Ray processes too.

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

# Ports are left to the system, so that clusters can share a machine.
NODE_OPTIONS=(
  --block --disable-usage-stats --num-gpus=0 '--resources={"TPU":0}'
  --object-store-memory=1000000000
  --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)

# Ray's API server asks cloud metadata hosts where it is, and no setting stops that.
HEAD='
from ray._private.node import Node
from ray.scripts.scripts import main
Node.start_api_server = lambda *_, **__: None
main()'

# A node reads the token from its input, where `ps` cannot show it, and ends when that closes.
# Its address is the one that leads to the head; Ray would take the one that leads to 8.8.8.8.
NODE='
import os, socket, subprocess, sys
address, *options = sys.argv[1:]
route = socket.socket(type=socket.SOCK_DGRAM)
route.connect((address.rpartition(":")[0], 1))
os.environ.update(RAY_AUTH_TOKEN=input(), RAY_AUTH_MODE="token")
os.environ.update(RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S="0")
start = [sys.executable, "-m", "ray.scripts.scripts", "start", f"--address={address}", *options]
start.append(f"--node-ip-address={route.getsockname()[0]}")
ray = subprocess.Popen(start, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
sys.stdin.read()
ray.terminate()
ray.wait()'

# start_head IP: the head has no CPUs, so runs go to the nodes that join it. Sets NODE_ARGUMENTS.
start_head() {
  local port
  port=$(python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
  address=$1:$port
  # shellcheck disable=SC2034
  NODE_ARGUMENTS=(-c "$NODE" "$address" "${NODE_OPTIONS[@]}" ${CPUS:+--num-cpus="$CPUS"})
  head_folder=$(mktemp -d /tmp/mrlp-ray.XXXXXX) # short, for Ray's socket paths
  python -c "$HEAD" start --head --node-ip-address="$1" --port="$port" --num-cpus=0 \
    --include-dashboard=false --temp-dir="$head_folder" "${NODE_OPTIONS[@]}" \
    >"$head_folder/start.log" 2>&1 &
  head_process=$!
  node_processes=()
  trap stop_cluster EXIT
  until [[ -s $head_folder/ray_current_cluster ]]; do
    if ! kill -0 "$head_process" 2>/dev/null; then
      echo "Error: the Ray head did not start:" >&2
      tail -n 5 "$head_folder/start.log" >&2
      exit 1
    fi
    sleep 0.2
  done
}

# start_node COMMAND...: a command that runs Python with NODE_ARGUMENTS somewhere.
start_node() {
  lifeline | "$@" &
  node_processes+=($!)
}

# A node's input: the token, then nothing until the cluster is to end or this script is killed.
lifeline() {
  echo "$RAY_AUTH_TOKEN"
  while [[ ! -e $head_folder/ended ]] && kill -0 $$ 2>/dev/null; do sleep 0.5; done
  kill -0 $$ 2>/dev/null || kill "$head_process" 2>/dev/null || true
}

# The head goes last: a node that has lost it leaves processes behind for a minute.
stop_cluster() {
  touch "$head_folder/ended"
  for process in "${node_processes[@]}"; do wait "$process" || true; done
  kill "$head_process" 2>/dev/null || true
  wait
  rm -rf "$head_folder"
}

# run_mrlp ARGUMENT...: SIGINT and SIGTERM make mrlp save and stop.
run_mrlp() {
  mrlp "$@" --address "$address" --wait 120 &
  mrlp_process=$!
  trap stop_mrlp INT TERM
  # A signal ends `wait` early, while mrlp is still saving.
  while kill -0 "$mrlp_process" 2>/dev/null; do
    wait "$mrlp_process" || true
  done
  wait "$mrlp_process"
}

stop_mrlp() {
  kill "${mrlp_process:-}" 2>/dev/null || true
}
