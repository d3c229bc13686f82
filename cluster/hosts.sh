# Test hosts for trial.sh, which sources this inside its own namespaces with $root and $lab set.
# A host has its own network, processes, name, /tmp, /dev/shm and home, and runs sshd.

# Makes the bridge, the keys, and a login "lab" whose home is in each host's own /tmp.
make_lab() {
    ip link set lo up
    ip link add lab type bridge
    ip address add 192.0.2.1/24 dev lab
    ip link set lab up
    mkdir "$lab/etc"
    ssh-keygen -q -t ed25519 -N '' -f "$lab/etc/login_key"
    ssh-keygen -q -t ed25519 -N '' -f "$lab/etc/host_key"
    { echo 'lab:*:0:0::/tmp/home:/bin/bash'; cat /etc/passwd; } > "$lab/etc/passwd"
    mount --bind "$lab/etc/passwd" /etc/passwd
    printf '%s\n' '127.0.0.1 localhost' '192.0.2.1 laptop' '192.0.2.10 head' \
        '192.0.2.11 worker1' '192.0.2.12 worker2' > "$lab/etc/hosts"
    mount --bind "$lab/etc/hosts" /etc/hosts
    cat > "$lab/etc/sshd_config" << END
HostKey $lab/etc/host_key
AuthorizedKeysFile $lab/etc/login_key.pub
PasswordAuthentication no
StrictModes no
UsePAM no
PidFile none
END
}

# own_disk NAME: gives this mount namespace an empty /tmp, /dev/shm and so on.
own_disk() {
    local disk=$lab/disks/$1 path
    mkdir -p "$disk/home"
    for path in "$root" "$lab/etc"; do
        if [[ $path == /tmp/* ]]; then
            mkdir -p "$disk/${path#/tmp/}"
            mount --bind "$path" "$disk/${path#/tmp/}"
        fi
    done
    mount --rbind "$disk" /tmp
    for path in /dev/shm /run /var/log; do
        mount -t tmpfs tmpfs $path
    done
    mkdir /run/sshd
    hostname "$1"
}

boot() {
    local name=$1 address=$2
    own_disk "$name"
    ip link set lo up
    until ip link show eth0 &> /dev/null; do sleep 0.1; done
    ip address add "$address/24" dev eth0
    ip link set eth0 up
    "$(command -v sshd)" -D -f "$lab/etc/sshd_config" &
    wait
}

# start_host NAME ADDRESS: ${power[NAME]} is the process whose death takes the whole host down.
declare -A power
start_host() {
    export root lab
    export -f own_disk boot
    unshare --net --pid --mount --uts --ipc --fork --kill-child --mount-proc \
        bash -ec 'boot "$@"' host "$1" "$2" &
    power[$1]=$!
    disown
    until [[ $(readlink "/proc/$!/ns/net") != $(readlink /proc/self/ns/net) ]]; do sleep 0.1; done
    ip link add "$1" type veth peer name eth0 netns $!
    ip link set "$1" master lab up
}
