#!/bin/bash
# A private one-node Slurm on loopback, for the tests. As root: slurm.sh up|down DIR
set -euo pipefail
folder=$2
export SLURM_CONF=$folder/slurm.conf

# Runs a command every fifth of a second until it succeeds, for 20 s at most.
await() {
    for _ in {1..100}; do
        "$@" && return
        sleep 0.2
    done
    return 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(timeout 5 squeue --noheader) ]]; }
has_ended() { [[ ! -e /proc/$1 ]] || grep -qs '^State:.*zombie' "/proc/$1/status"; }

up() {
    local node ports
    node=$(hostname -s)
    # The daemons bind to the address of the host's name, whatever the configuration says.
    if [[ $(getent ahostsv4 "$(hostname)") != 127.* ]]; then
        echo "$(hostname) does not resolve to loopback, so Slurm would listen on the network." >&2
        exit 1
    fi
    read -ra ports < <(python3 -c 'import socket
print(*(s.getsockname()[1] for s in [socket.create_server(("127.0.0.1", 0)) for _ in "cd"]))')
    mkdir -p -m 755 "$folder" "$folder"/{state,spool}
    # Four CPUs are claimed, whatever there are, so that a launcher job and its workers all fit.
    printf '%s\n' >"$SLURM_CONF" \
        ClusterName=seqfarm SlurmUser=root MailProg=/bin/true KillWait=10 ReturnToService=2 \
        "SlurmctldHost=$node(127.0.0.1)" "SlurmctldPort=${ports[0]}" "SlurmdPort=${ports[1]}" \
        CommunicationParameters=NoInAddrAny,NoCtldInAddrAny \
        "AuthInfo=socket=$folder/munge.socket" \
        "StateSaveLocation=$folder/state" "SlurmdSpoolDir=$folder/spool" \
        "SlurmctldPidFile=$folder/slurmctld.pid" "SlurmctldLogFile=$folder/slurmctld.log" \
        "SlurmdPidFile=$folder/slurmd.pid" "SlurmdLogFile=$folder/slurmd.log" \
        ProctrackType=proctrack/linuxproc TaskPlugin=task/none SlurmdParameters=config_overrides \
        SelectType=select/cons_tres SelectTypeParameters=CR_CPU \
        SchedulerParameters=batch_sched_delay=0,sched_interval=1 \
        "NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000" \
        "PartitionName=test Nodes=$node Default=YES"
    mungekey --create --force --keyfile "$folder/munge.key"
    munged --key-file "$folder/munge.key" --socket "$folder/munge.socket" \
        --pid-file "$folder/munged.pid" --log-file "$folder/munged.log" \
        --seed-file "$folder/munged.seed"
    slurmctld
    slurmd
    await node_is_idle || { tail "$folder"/*.log >&2; exit 1; }
}

down() {
    [[ -f $SLURM_CONF ]] || return 0
    timeout 5 scancel --partition test || true
    await queue_is_empty || true
    for daemon in slurmd slurmctld munged; do
        if pid=$(cat "$folder/$daemon.pid" 2>/dev/null) && kill "$pid"; then
            await has_ended "$pid" || true
        fi
    done
}

case $1 in
up | down) "$1" ;;
*) echo "usage: slurm.sh up|down DIR" >&2 && exit 2 ;;
esac
