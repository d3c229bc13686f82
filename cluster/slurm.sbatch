#!/bin/bash
# Runs a campaign on the nodes of one SLURM job. With the project's .venv activated, on a disk
# that the nodes share:
#
#     sbatch --mem-per-cpu 2G cluster/slurm.sbatch study.yaml --out runs
#
# Submit it again to resume. Options to sbatch override those below. Give --mem, --mem-per-cpu or
# --mem-per-gpu there, since SLURM refuses one of them if another stands in this file.
#SBATCH --job-name=rx-campaign
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=24:00:00
# The campaign saves on SIGTERM, and goes on if a node fails.
#SBATCH --signal=B:TERM@120
#SBATCH --no-kill
set -euo pipefail

export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token

# Ray would count each machine's cores, memory and GPUs, not the job's.
if [[ -n ${SLURM_MEM_PER_CPU:-} ]]; then
    megabytes=$((SLURM_CPUS_PER_TASK * SLURM_MEM_PER_CPU))
elif [[ -n ${SLURM_MEM_PER_GPU:-} ]]; then
    megabytes=$((${SLURM_GPUS_ON_NODE:?--mem-per-gpu needs --gpus-per-node} * SLURM_MEM_PER_GPU))
elif ((${SLURM_MEM_PER_NODE:-0} > 0)); then
    megabytes=$SLURM_MEM_PER_NODE
else  # --mem=0, or no limit: the whole node
    megabytes=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
fi
bytes=$((megabytes * 1024 * 1024))
share=(--num-cpus "$SLURM_CPUS_PER_TASK" --memory $((bytes * 7 / 10))
       --object-store-memory $((bytes * 2 / 10)))
[[ -z ${SLURM_GPUS_ON_NODE:-} ]] || share+=(--num-gpus "$SLURM_GPUS_ON_NODE")
head_ip=$(getent ahostsv4 "$SLURMD_NODENAME" | awk 'NR == 1 {print $1}')
port=$((20000 + SLURM_JOB_ID % 10000))

# Without this file in its HOME, a Ray head asks the clouds' metadata addresses where it is.
scratch=$(mktemp -d /tmp/ray-XXXXXX)
echo 'max_workers: 0' > "$scratch/ray_bootstrap_config.yaml"
trap 'kill $(jobs -p) 2> /dev/null || true; wait; rm -rf "$scratch"' EXIT

HOME=$scratch ray start --head --block --node-ip-address "$head_ip" --port "$port" \
    --include-dashboard false --temp-dir "$scratch/r" \
    --num-cpus 0 --num-gpus 0 --object-store-memory $((bytes / 10)) &
for _ in {1..60}; do
    [[ -s $scratch/r/ray_current_cluster ]] && break
    sleep 1
done

# The head runs no task, so that all workers have the user's own HOME.
ray start --block --address "$head_ip:$port" --node-ip-address "$head_ip" "${share[@]}" &
if ((SLURM_JOB_NUM_NODES > 1)); then
    others=$((SLURM_JOB_NUM_NODES - 1))
    srun --nodes "$others" --ntasks "$others" --cpus-per-task "$SLURM_CPUS_PER_TASK" \
        --exclude "$SLURMD_NODENAME" --no-kill --kill-on-bad-exit=0 --wait=0 \
        ray start --block --address "$head_ip:$port" "${share[@]}" &
fi

# It starts on the head's cores, and takes the other nodes as they join.
campaign run "$@" --address "$head_ip:$port" &
driver=$!
trap 'kill -TERM $driver' TERM
wait $driver || wait $driver  # the first wait also ends when the signal arrives
