# shellcheck shell=bash
# Sourced by machines.sh and slurm.sbatch: a Ray head that belongs to one command.
# Nothing here calls `ray stop`, which would end other people's Ray processes too.

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

# Ports are left to the system, so that clusters can share a machine.
NODE_OPTIONS=(
  --block --disable-usage-stats --num-gpus=0 '--resources={"TPU":0}'
  --object-store-memory=1000000000
  --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)
# Ray's API server asks cloud metadata hosts where it is, and no setting stops that.
RAY_WITHOUT_API_SERVER='
from ray._private.node import Node
from ray.scripts.scripts import main
Node.start_api_server = lambda *_, **__: None
main()'
node_processes=()

# start_head IP: sets ADDRESS. The head has no CPUs, so runs go to the nodes that join it.
start_head() {
  local port
  port=$(python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
  ADDRESS=$1:$port
  head_folder=$(mktemp -d /tmp/mrlp-ray.XXXXXX) # short, for Ray's socket paths
  trap stop_nodes EXIT
  python -c "$RAY_WITHOUT_API_SERVER" start --head --node-ip-address="$1" --port="$port" \
    --num-cpus=0 --include-dashboard=false --temp-dir="$head_folder" "${NODE_OPTIONS[@]}" \
    >"$head_folder/start.log" 2>&1 &
  head_process=$!
  until [[ -s $head_folder/ray_current_cluster ]]; do
    if ! kill -0 "$head_process" 2>/dev/null; then
      echo "Error: the Ray head did not start:" >&2
      tail -n 5 "$head_folder/start.log" >&2
      exit 1
    fi
    sleep 0.2
  done
}

stop_nodes() {
  kill "${node_processes[@]}" "$head_process" 2>/dev/null || true
  wait "${node_processes[@]}" "$head_process" || true
  rm -rf "$head_folder"
}

# run_mrlp ARGUMENT...: SIGINT and SIGTERM make mrlp save and stop.
run_mrlp() {
  mrlp "$@" --address "$ADDRESS" --wait 120 &
  mrlp_process=$!
  trap stop_mrlp INT TERM
  # A signal ends `wait` early, while mrlp is still saving.
  while kill -0 "$mrlp_process" 2>/dev/null; do
    wait "$mrlp_process" || true
  done
  wait "$mrlp_process"
}

stop_mrlp() {
  kill "$mrlp_process" 2>/dev/null || true
}
