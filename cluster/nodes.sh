# shellcheck shell=bash
# Sourced by machines.sh and slurm.sbatch: a Ray cluster that belongs to one command.
# Nothing here calls `ray stop`, which would end other people's Ray processes too.

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0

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
if not hasattr(Node, "start_api_server"):
    raise SystemExit("This Ray cannot be kept from contacting metadata hosts; install ray==2.61.*")
Node.start_api_server = lambda *_, **__: None
main()'

# A node reads the token from its input, where `ps` cannot show it, and ends when that closes.
# Its address is the one that leads to the head; Ray would take the one that leads to 8.8.8.8.
# Ray gives it a folder with the name of the head's, which it removes unless the head is here too.
# A worker that starts while Ray ends is orphaned and would create that folder anew, so the node
# adopts its orphans and kills them first.
# On a busy machine Ray misses its own time-outs, so a start that fails is tried three times.
NODE='
import contextlib, ctypes, glob, os, psutil, select, shutil, signal, socket, subprocess, sys, tempfile
address, folder, *options = sys.argv[1:]
route = socket.socket(type=socket.SOCK_DGRAM)
route.connect((address.rpartition(":")[0], 1))
os.environ.update(RAY_AUTH_TOKEN=input(), RAY_AUTH_MODE="token", RAY_worker_niceness="0")
os.environ.update(RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S="0")
start = [sys.executable, "-um", "ray.scripts.scripts", "start", f"--address={address}", *options]
start.append(f"--node-ip-address={route.getsockname()[0]}")
head_is_here = os.path.exists(folder)
if sys.platform == "linux":
    ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER
def launch():
    log = tempfile.TemporaryFile()
    return subprocess.Popen(start, stdin=subprocess.DEVNULL, stdout=log), log
def kill_orphans():
    for orphan in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            orphan.kill()
ray, log = launch()
signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that orphans leave no zombies
endings = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
try:
    for ending in endings:
        signal.signal(ending, lambda *_: sys.exit())
    for tries_left in (2, 1, 0):
        while ray.poll() is None and not select.select([sys.stdin], [], [], 1)[0]:
            pass
        if ray.poll() is None or b"Ray runtime started" in os.pread(log.fileno(), 2**16, 0):
            break
        errors = sorted(glob.glob(f"{folder}/session_*/logs/raylet*.err"), key=os.path.getmtime)
        cause = open(errors[-1], errors="replace").readline() if errors else ""
        print(f"Ray did not start on {socket.gethostname()}; tries left: {tries_left}.", cause,
              file=sys.stderr, flush=True)
        kill_orphans()
        if tries_left:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # Ray would inherit the setting
            ray, log = launch()
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    sys.stdin.read()
finally:
    for ending in endings:
        signal.signal(ending, signal.SIG_IGN)
    ray.terminate()
    ray.wait()
    kill_orphans()
    if not head_is_here:
        shutil.rmtree(folder, ignore_errors=True)'

# Each background process below starts under `set -m`, which gives it a process group of its own.
# A terminal's Ctrl-C or hang-up then reaches this script alone, and nodes work on until mrlp has
# saved.

# start_head IP: the head has no CPUs, so runs go to the nodes that join it. Sets NODE_ARGUMENTS.
start_head() {
  local port
  warn_without_authentication
  RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
  export RAY_AUTH_TOKEN
  port=$(python -c 'import socket; print(socket.create_server(("", 0)).getsockname()[1])')
  address=$1:$port
  head_folder=$(mktemp -d /tmp/mrlp-ray.XXXXXX) # short, for Ray's socket paths
  # shellcheck disable=SC2034
  NODE_ARGUMENTS=(
    -c "$NODE" "$address" "$head_folder" "${NODE_OPTIONS[@]}" ${CPUS:+--num-cpus="$CPUS"}
  )
  node_processes=()
  trap stop_cluster EXIT
  for _ in 1 2 3; do
    launch_head "$1" "$port" && return
    echo "The Ray head did not start:" >&2
    tail -n 5 "$head_folder/start.log" >&2
    head -n 1 "$head_folder"/session_latest/logs/raylet.err >&2 || true
    kill -KILL -- "-$head_process" "-$head_guard" 2>/dev/null || true
  done
  echo "Error: the Ray head did not start in three tries." >&2
  exit 1
}

# launch_head IP PORT: returns once the head is up, or with a failure when it has ended.
launch_head() {
  set -m
  python -c "$HEAD" start --head --node-ip-address="$1" --port="$2" --num-cpus=0 \
    --include-dashboard=false --temp-dir="$head_folder" "${NODE_OPTIONS[@]}" \
    </dev/null >"$head_folder/start.log" 2>&1 &
  head_process=$!
  stop_head_if_killed </dev/null >/dev/null 2>&1 &
  head_guard=$!
  set +m
  until [[ -s $head_folder/ray_current_cluster ]]; do
    is_running "$head_process" || return 1
    sleep 0.2
  done
}

warn_without_authentication() {
  python -c '
import sys
from importlib.metadata import version
if [int(part) for part in version("ray").split(".")[:2]] < [2, 52]:
    print("Warning: Ray has no authentication before 2.52, so anyone who can reach these nodes",
          "can run code on them.", file=sys.stderr)'
}

# start_node COMMAND...: a command that runs Python with NODE_ARGUMENTS somewhere.
start_node() {
  set -m
  { echo "$RAY_AUTH_TOKEN" && wait_for_end; } | "$@" &
  node_processes+=($!)
  set +m
}

is_running() {
  kill -0 "$1" 2>/dev/null
}

# Returns when the cluster is to end, or this script has been killed.
wait_for_end() {
  while [[ ! -e $head_folder/ended ]] && is_running $$; do sleep 0.5; done
}

stop_head_if_killed() {
  wait_for_end
  if ! is_running $$; then
    kill "$(cat "$head_folder/mrlp.pid")" || true
    sleep 5 # for mrlp to save, and the nodes to go first
    kill "$head_process" || true
    sleep 5
    rm -rf "$head_folder"
  fi
}

# The head goes last: a node that has lost it leaves processes behind for a minute.
stop_cluster() {
  trap '' INT TERM HUP USR1 USR2 # a signal would end the waiting, and change the exit status
  touch "$head_folder/ended"
  for process in "${node_processes[@]}"; do wait "$process" || true; done
  kill "$head_process" 2>/dev/null || true
  wait
  rm -rf "$head_folder"
}

# run_mrlp ARGUMENT...: these signals are passed on, and make mrlp save and stop.
run_mrlp() {
  set -m
  mrlp "$@" --address "$address" --wait 120 </dev/null &
  mrlp_process=$!
  set +m
  echo "$mrlp_process" >"$head_folder/mrlp.pid"
  trap 'signal_mrlp INT' INT
  trap 'signal_mrlp TERM' TERM
  trap 'signal_mrlp HUP' HUP
  trap 'signal_mrlp USR2' USR2
  wait "$mrlp_process" || true
  # A signal ends `wait` early, while mrlp is still saving. Once the head has ended too, as after a
  # plain scancel, mrlp gets 15 s, since Slurm kills this script after 30.
  local polls_without_head=0
  while is_running "$mrlp_process"; do
    is_running "$head_process" || ((++polls_without_head < 75)) || signal_mrlp KILL
    sleep 0.2 || true
  done
  wait "$mrlp_process"
}

signal_mrlp() {
  kill -s "$1" "${mrlp_process:-}" 2>/dev/null || true
}
