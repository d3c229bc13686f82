#!/bin/bash
# Brings up ray_cluster.yaml with `ray up`, over SSH, on three test hosts, and checks that a
# campaign which loses one of them counts the same errors as in-process. So must one that is sent
# with `ray job submit`, and one that slurm.sbatch starts.
#
# Needs Linux, root, sshd, rsync, iproute2 and `make install`. All of it happens in namespaces
# with no route out, where `ray stop` can see no other process. It takes a few minutes.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
root=$(cd "$(dirname "$0")/.." && pwd)

if [[ $$ != 1 || ${1:-} != --inside ]]; then
    for tool in sshd ssh rsync ip ss unshare; do
        command -v $tool > /dev/null || { echo "The trial needs $tool." >&2; exit 2; }
    done
    [[ $EUID == 0 ]] || { echo "The trial needs root, to make its hosts." >&2; exit 2; }
    lab=$(mktemp -d /tmp/trial-XXXXXX)
    trap 'rm -rf --one-file-system "$lab"' EXIT
    env -i PATH="$root/.venv/bin:$PATH" LANG=C.UTF-8 \
        unshare --net --pid --mount --uts --ipc --fork --kill-child --mount-proc \
        bash "$root/cluster/trial.sh" --inside "$lab"
    exit
fi

lab=$2
source "$root/cluster/hosts.sh"
step() { echo "[${SECONDS} s] $*"; }
on() {
    ssh -q -i "$lab/etc/login_key" -o StrictHostKeyChecking=no "lab@$1" \
        "PATH=~/rx-campaign/.venv/bin:\$PATH; $2"
}
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 1
    done
}
explain() {
    tail -n 20 /tmp/*.log
    on head 'tail -n 20 /tmp/ray/session_latest/logs/monitor.*' || true
    echo "The trial FAILED."
}

step "Starting three hosts"
make_lab
start_host head 192.0.2.10
start_host worker1 192.0.2.11
start_host worker2 192.0.2.12
for host in head worker1 worker2; do within 20 on $host true; done
own_disk laptop
trap '[[ $? == 0 ]] || explain' EXIT
export HOME=/tmp/home RAY_USAGE_STATS_ENABLED=0
mkdir -p ~/.ssh ~/project ~/study
cp "$lab/etc/login_key" ~/.ssh/rx-campaign
cp "$root"/cluster/trial{.yaml,_receiver.py} ~/study
cd "$root"
cp -r campaign channels receivers manifests Makefile README.md constraints.txt pyproject.toml \
    ~/project
cd ~/project

# The hosts cannot reach a package index. In place of `make install`, each gets an environment
# that takes the project from the host's own copy, and the libraries from this checkout.
cat > "$lab/etc/install" << END
set -e
cd ~/rx-campaign
$root/.venv/bin/python -m venv --without-pip .venv
printf '%s\n' ~/rx-campaign $root/.venv/lib/python*/site-packages \
    > \$(echo .venv/lib/python*/site-packages)/trial.pth
for command in ray campaign; do
    sed "1s|.*|#!\$PWD/.venv/bin/python|" $root/.venv/bin/\$command > .venv/bin/\$command
    chmod +x .venv/bin/\$command
done
END
sed -e "s|make -C ~/rx-campaign install|bash $lab/etc/install|" \
    -e 's|ray start |&--num-cpus 1 --object-store-memory 200000000 |' \
    "$root/ray_cluster.yaml" > ray_cluster.yaml

step "ray up"
ray up --yes ray_cluster.yaml > /tmp/up.log 2>&1 < /dev/null
three_cores() { [[ $(on head 'ray status') == *'/3.0 CPU'* ]]; }
within 300 three_cores

step "Checking that the dashboard is on loopback, and that a wrong token is refused"
[[ $(on head 'ss -Hltn sport = 8265' | awk '{print $4}') == 127.0.0.1:8265 ]]
ray rsync-up ray_cluster.yaml ~/study/ '~/study/' > /tmp/rsync.log 2>&1 < /dev/null
run='campaign run ~/study/trial.yaml --no-mlflow'
status=0
on head "RAY_AUTH_TOKEN=wrong $run --address head:6379 --out ~/refused" &> /tmp/token.log ||
    status=$?
[[ $status == 2 ]]
grep -q token /tmp/token.log

step "Running with --address, and cutting worker2's power once it is at work"
ray exec ray_cluster.yaml "$run --address auto --out ~/address" &> /tmp/address.log < /dev/null &
driver=$!
within 120 on worker2 'test -e /tmp/trial-receiver-ran'
sleep 3
kill -KILL "${power[worker2]}"
wait $driver
grep -o 'Node worker2.* has left' /tmp/address.log

step "Running with ray job submit, through an SSH tunnel to the dashboard"
ssh -qfN -i ~/.ssh/rx-campaign -L 127.0.0.1:8265:127.0.0.1:8265 lab@head
ray job submit --address http://127.0.0.1:8265 --working-dir ~/study -- \
    campaign run trial.yaml --no-mlflow --out /tmp/home/job &> /tmp/job.log

step "Fetching the results, and ray down"
for way in address job; do
    ray rsync-down ray_cluster.yaml "~/$way/" ~/$way/ > /tmp/rsync.log 2>&1 < /dev/null
done
ray down --yes ray_cluster.yaml > /tmp/down.log 2>&1 < /dev/null

step "Running the SLURM script on two hosts, with SSH standing in for srun"
cp "$root/cluster/slurm.sbatch" "$lab/etc"
cat > "$lab/etc/srun" << END
#!/bin/bash
while [[ \$1 != ray ]]; do shift; done
exec ssh -qtt -i $lab/etc/login_key -o StrictHostKeyChecking=no lab@worker1 \\
    "RAY_AUTH_TOKEN=\$RAY_AUTH_TOKEN ~/rx-campaign/.venv/bin/\$*"
END
chmod +x "$lab/etc/srun"
on worker1 'ray stop --force; rm -f /tmp/trial-receiver-ran' &> /tmp/stop.log
on head "PATH=$lab/etc:\$PATH SLURM_JOB_ID=7 SLURM_JOB_NUM_NODES=2 SLURMD_NODENAME=head \
    SLURM_CPUS_PER_TASK=1 SLURM_MEM_PER_CPU=2048 \
    bash $lab/etc/slurm.sbatch ~/study/trial.yaml --no-mlflow --out ~/slurm" &> /tmp/slurm.log
on worker1 'test -e /tmp/trial-receiver-ran'

step "Running in-process"
on head "$run --workers 0 --out ~/here" &> /tmp/here.log
for way in here slurm; do
    rsync -a -e "ssh -q -i $lab/etc/login_key" lab@head:$way ~
done
python - << 'END'
from pathlib import Path

import xarray

here, *others = (
    xarray.open_zarr(Path.home() / way / "trial/cube.zarr", group="per_slot")[
        ["point", "slot", "bit_errors"]
    ]
    for way in ("here", "address", "job", "slurm")
)
for other in others:
    xarray.testing.assert_equal(here, other)
print(f"{here.sizes['row']} rows with {int(here.bit_errors.sum())} bit errors, the same each time.")
END
step "The trial passed."
