#!/bin/bash
# Test hosts for several-node Slurm and Grid Engine. As root: hosts.sh up|down DIR
#
# The hosts login, n1, n2 and n3 are network namespaces on one bridge, with no route out. Each has
# its own name and mounts. `DIR/on HOST COMMAND...` runs a command on one of them.
set -euo pipefail
folder=$(realpath -m "$2")
tag=sf$(cksum <<<"$folder" | cut -c 1-6)
nodes=(n1 n2 n3)
hosts=(login "${nodes[@]}")
grid=$folder/grid

on() { timeout 60 "$folder/on" "$@"; }
await() {
    for _ in {1..150}; do
        "$@" &>/dev/null && return
        sleep 0.2
    done
    echo "Gave up waiting for: $*" >&2
    return 1
}

make_hosts() {
    local host number=10
    mkdir -p -m 755 "$folder"
    echo "127.0.0.1 localhost" >"$folder/hosts"
    for host in "${hosts[@]}"; do echo "10.77.0.$((number++)) $host"; done >>"$folder/hosts"
    sed 's/^hosts:.*/hosts: files/' /etc/nsswitch.conf >"$folder/nsswitch.conf"
    cat >"$folder/on" <<END
#!/bin/bash
export SLURM_CONF=$folder/slurm.conf SGE_ROOT=$grid SGE_CELL=default
export SGE_QMASTER_PORT=6444 SGE_EXECD_PORT=6445 PATH=$grid/files/usr/lib/gridengine:\$PATH
exec nsenter --target "\$(cat $folder/\$1.pid)" --net --uts --mount --wdns="\$PWD" "\${@:2}"
END
    chmod +x "$folder/on"
    ip netns add "$tag-switch"
    ip -n "$tag-switch" link add bridge0 up type bridge
    for host in "${hosts[@]}"; do
        ip netns add "$tag-$host"
        ip -n "$tag-switch" link add "$host" up master bridge0 type veth peer name eth0 netns "$tag-$host"
        ip -n "$tag-$host" address add "$(awk "/ $host\$/ { print \$1 }" "$folder/hosts")/24" dev eth0
        for link in lo eth0; do ip -n "$tag-$host" link set "$link" up; done
        # This process keeps the host's name and mounts. `ip netns exec` would hide the control
        # groups, without which slurmd does not start.
        setsid nsenter --net="/run/netns/$tag-$host" unshare --uts --mount --propagation private \
            sh -ec "mount --bind $folder/hosts /etc/hosts
                mount --bind $folder/nsswitch.conf /etc/nsswitch.conf
                hostname $host; echo \$\$ >$folder/$host.pid; exec sleep 10800" </dev/null &>/dev/null &
        await test -s "$folder/$host.pid"
    done
}

slurm_is_idle() { [[ $(on login sinfo --noheader --format='%t %D') == "idle 3" ]]; }
start_slurm() {
    mkdir -p "$folder/state"
    printf '%s\n' >"$folder/slurm.conf" \
        "ClusterName=$tag" SlurmctldHost=login SlurmUser=root MailProg=/bin/true KillWait=10 \
        ReturnToService=2 "AuthInfo=socket=$folder/munge.socket" "StateSaveLocation=$folder/state" \
        "SlurmdSpoolDir=$folder/spool-%n" "SlurmctldPidFile=$folder/slurmctld.pid" \
        "SlurmdPidFile=$folder/slurmd-%n.pid" "SlurmctldLogFile=$folder/slurmctld.log" \
        "SlurmdLogFile=$folder/slurmd-%n.log" ProctrackType=proctrack/linuxproc TaskPlugin=task/none \
        SlurmdParameters=config_overrides SelectType=select/cons_tres SelectTypeParameters=CR_CPU \
        SchedulerParameters=batch_sched_delay=0,sched_interval=1 \
        "NodeName=n[1-3] CPUs=1 RealMemory=8000" "PartitionName=test Nodes=ALL Default=YES"
    mungekey --create --force --keyfile "$folder/munge.key"
    on login munged --force --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
        --pid-file "$folder/munged.pid" --log-file "$folder/munged.log" --seed-file "$folder/munged.seed"
    on login slurmctld
    for node in "${nodes[@]}"; do
        mkdir -p "$folder/spool-$node"
        on "$node" slurmd -N "$node"
    done
    await slurm_is_idle
}

grid_is_up() { [[ $(on login qhost | grep -c ' lx-') == 3 ]]; }
# Debian's packages are only unpacked, so that the machine gains no service, user or qsub.
start_grid_engine() {
    local programs=$grid/files/usr/lib/gridengine shared=$grid/files/usr/share/gridengine part host
    mkdir -p "$grid"/{debs,default/common,qmaster/job_scripts,spooldb,execd,bin,lib,utilbin}
    (cd "$grid/debs" && apt-get download -qq gridengine-{common,client,master,exec} 2>/dev/null)
    for part in "$grid"/debs/*.deb; do dpkg --extract "$part" "$grid/files"; done
    ln -s "$shared/util" "$grid/util"
    for part in bin lib utilbin; do
        ln -s "$programs" "$grid/$part/$(SGE_ROOT=$grid "$shared/util/arch")"
    done
    # The programs look for each other in /usr/lib/gridengine.
    for host in "${hosts[@]}"; do
        on "$host" mount -t overlay -o "lowerdir=$grid/files/usr/lib:/usr/lib" overlay /usr/lib
    done
    setting() { sed -i "s|^$2 .*|$2 $3|" "$1"; }
    sed "s|/var/spool/gridengine|$grid|" "$shared/default-bootstrap" >"$grid/default/common/bootstrap"
    setting "$grid/default/common/bootstrap" admin_user none
    setting "$grid/default/common/bootstrap" binary_path "$grid/bin"
    echo login >"$grid/default/common/act_qmaster"
    sed "s|/var/spool/gridengine|$grid|" "$shared/default-configuration" >"$grid/global"
    for part in "min_uid 0" "min_gid 0" "mailer /bin/true" "load_report_time 00:00:05"; do
        setting "$grid/global" "${part% *}" "${part#* }"
    done
    export LD_LIBRARY_PATH=$programs
    on login spoolinit berkeleydb libspoolb "$grid/spooldb" init
    on login spooldefaults.bin configuration "$grid/global"
    on login spooldefaults.bin complexes "$shared/util/resources/centry"
    on login spooldefaults.bin usersets "$shared/util/resources/usersets"
    on login spooldefaults.bin managers root
    on login sge_qmaster
    await on login qconf -sh
    for host in "${hosts[@]}"; do
        on login qconf -ah "$host" || true
        on login qconf -as "$host"
    done
    on login qconf -ssconf >"$grid/scheduler"
    setting "$grid/scheduler" schedule_interval 0:0:1
    on login qconf -Msconf "$grid/scheduler"
    # shellcheck disable=SC2016
    printf '%s\n' >"$grid/smp" "pe_name smp" "slots 999" 'allocation_rule $pe_slots' \
        {user_lists,xuser_lists,start_proc_args,stop_proc_args,qsort_args}" NONE" \
        {control_slaves,accounting_summary}" FALSE" "job_is_first_task TRUE" "urgency_slots min"
    on login qconf -Ap "$grid/smp"
    on login qconf -sq >"$grid/queue"
    setting "$grid/queue" hostlist "${nodes[*]}"
    for part in "qname all.q" "pe_list smp" "slots 2" "load_thresholds NONE"; do
        setting "$grid/queue" "${part% *}" "${part#* }"
    done
    on login qconf -Aq "$grid/queue"
    for host in "${nodes[@]}"; do on "$host" sge_execd; done
    await grid_is_up
}

up() {
    make_hosts
    start_slurm
    start_grid_engine &>"$folder/grid.log" || { cat "$folder/grid.log" >&2 && exit 1; }
}

# Every process in these namespaces was started by `up`, or by a job there.
down() {
    local host signal
    for signal in TERM KILL; do
        for host in "${hosts[@]}"; do
            ip netns pids "$tag-$host" 2>/dev/null | xargs -r kill "-$signal" 2>/dev/null || true
        done
        sleep 1
    done
    for host in "${hosts[@]}" switch; do ip netns delete "$tag-$host" 2>/dev/null || true; done
}

case $1 in
up | down) "$1" ;;
*) echo "usage: hosts.sh up|down DIR" >&2 && exit 2 ;;
esac
