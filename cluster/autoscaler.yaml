# A Ray cluster on AWS that grows with the work and shrinks to its head. From the checkout:
#
#   pip install boto3 build && python -m build --wheel && ray get-auth-token --generate
#   ray up cluster/autoscaler.yaml
#   ray rsync-up cluster/autoscaler.yaml study.toml study.toml
#   ray exec cluster/autoscaler.yaml --tmux \
#     'mrlp run study.toml --address auto --wait 900 --out s3://BUCKET/study'
#   ray down cluster/autoscaler.yaml
#
# Set both ImageIds to an Ubuntu 24.04 image of your region. Another image must come with rsync,
# which Ray needs before it runs any command below. The head's role must be able to write to the
# bucket; workers never touch it.
cluster_name: mrlp
max_workers: 20
idle_timeout_minutes: 2

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false
auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # the driver has the head to itself
    node_config:
      InstanceType: m7a.xlarge
      ImageId: ami-REPLACE-ME
      BlockDeviceMappings: &disk
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 30}
  worker:
    min_workers: 0
    max_workers: 20
    resources: {}
    node_config:
      InstanceType: c7a.8xlarge
      ImageId: ami-REPLACE-ME
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}  # a lost node costs one checkpoint interval

file_mounts:
  ~/mrlp/dist: dist
  ~/mrlp/constraints.txt: constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token
initialization_commands:
  # A fresh machine upgrades itself, and holds apt's locks meanwhile.
  - for try in $(seq 30); do sudo apt-get update && break; sleep 10; done
  - sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv tmux
setup_commands:
  - python3 -m venv ~/venv
  - ~/venv/bin/pip install -c ~/mrlp/constraints.txt ~/mrlp/dist/mrlp-*.whl 'ray[default]' boto3
  - grep -q venv/bin/activate ~/.bashrc || echo 'source ~/venv/bin/activate' >> ~/.bashrc
head_setup_commands: []

# These machines hold nothing but this cluster, so `ray stop` is safe here. `ray job stop` would
# kill mrlp after 3 seconds, before it has saved.
head_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_JOB_STOP_WAIT_TIME_S=30 ray start --head --port=6379 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_worker_niceness=0 ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
