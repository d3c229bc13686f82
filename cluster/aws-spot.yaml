# A Ray cluster on AWS that grows with the campaign, on spot workers. Fill in the image, then run
# `ray up cluster/aws-spot.yaml` from the project's root. Keep the results in a bucket:
#
#     ray exec cluster/aws-spot.yaml 'campaign run study.yaml --address auto --out s3://BUCKET/runs'
#
# docs/cluster.md has the rest.
# Checked against Ray's schema, but never launched.
cluster_name: rx-campaign

max_workers: 16  # 16 machines of 32 cores: the limit on what a campaign can spend
upscaling_speed: 4
idle_timeout_minutes: 3

provider:
  type: aws
  region: eu-central-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu
auth_mode: token

head_node_type: head
available_node_types:
  # The head runs the driver and no tasks. With `--out s3://BUCKET/runs` the results outlive it.
  head:
    resources: {CPU: 0}
    node_config:
      InstanceType: m7a.xlarge
      ImageId: &image ami-00000000000000000  # FILL IN: Ubuntu 24.04 for x86-64 in your region
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100, VolumeType: gp3}}
      # Without a profile of your own, Ray gives the head one that may use all of S3.
      # IamInstanceProfile: {Arn: arn:aws:iam::000000000000:instance-profile/rx-campaign}
  # One kind of CPU, so that a slot gives the same digits on every worker.
  spot:
    min_workers: 0
    max_workers: 16
    resources: {CPU: 32}
    node_config:
      InstanceType: c7a.8xlarge
      ImageId: *image
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}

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
  - cloud-init status --wait; sudo apt-get update && sudo apt-get install -y make python3-venv
  - make -C ~/rx-campaign install
  - >-
    grep -qs rx-campaign/.venv ~/.bashrc ||
    echo 'export PATH="$HOME/rx-campaign/.venv/bin:$PATH"' >> ~/.bashrc

head_setup_commands:
  - cd ~/rx-campaign && .venv/bin/pip install --constraint constraints.txt boto3 --editable '.[s3]'

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
    ray start --head --port 6379 --dashboard-host 127.0.0.1
    --autoscaling-config ~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_USAGE_STATS_ENABLED=0 ray start --address $RAY_HEAD_IP:6379
