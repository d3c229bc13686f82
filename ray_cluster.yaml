# A Ray cluster on a lab's own Linux machines. Fill in the four marked lines, then run
# `ray up ray_cluster.yaml` from this folder. docs/cluster.md has the rest.
# Each machine needs SSH, rsync, make, and the same version of Python with its venv module.
cluster_name: rx-campaign

provider:
  type: local
  head_ip: 192.0.2.10  # FILL IN
  worker_ips: [192.0.2.11, 192.0.2.12]  # FILL IN

auth:
  ssh_user: lab  # FILL IN
  ssh_private_key: ~/.ssh/rx-campaign  # FILL IN. It is copied to the head: use a key made for this.

# `ray up` makes ~/.ray/auth_token here, and copies it to every node.
auth_mode: token

# File by file, because Ray would read all of .venv and runs/ to hash a whole folder.
file_mounts:
  ~/rx-campaign/campaign: campaign
  ~/rx-campaign/channels: channels
  ~/rx-campaign/receivers: receivers
  ~/rx-campaign/manifests: manifests
  ~/rx-campaign/Makefile: Makefile
  ~/rx-campaign/README.md: README.md
  ~/rx-campaign/constraints.txt: constraints.txt
  ~/rx-campaign/pyproject.toml: pyproject.toml
rsync_exclude: ["**/__pycache__"]

setup_commands:
  - make -C ~/rx-campaign install
  # `ray exec` and `ray down` look for `campaign` and `ray` on the login's PATH.
  - >-
    grep -qs rx-campaign/.venv ~/.bashrc ||
    echo 'export PATH="$HOME/rx-campaign/.venv/bin:$PATH"' >> ~/.bashrc

# `ray stop` ends every Ray that this login runs on the machine.
# Each node takes the address at which SSH reached it.
# With a fixed list of machines, Ray 2.61's second autoscaler never starts the last worker.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled RAY_enable_autoscaler_v2=0
    ray start --head --port 6379 --dashboard-host 127.0.0.1
    --node-ip-address $(echo $SSH_CONNECTION | cut -d ' ' -f 3)
    --autoscaling-config ~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - >-
    RAY_USAGE_STATS_ENABLED=0
    ray start --address $RAY_HEAD_IP:6379
    --node-ip-address $(echo $SSH_CONNECTION | cut -d ' ' -f 3)
